// Package cluster spreads the rounds of an SMC run over other processes, through a NATS JetStream work queue.
//
// The process that owns the sampler calls [Coordinate] and puts the result in smc.Settings.Executor. Any number of
// others call [Work], at any time. The result has the bits of a local run, whichever workers come and go.
//
// The server holds nothing that the coordinator cannot send again, so it may be restarted too.
// The subpackage server embeds one.
package cluster
