package smc

import (
	"context"

	"golang.org/x/sync/errgroup"
)

// fanOut calls do with each number below count, all at once, and cancels their context at the first error.
// A lone call stays on this goroutine, where its data are in cache.
func fanOut(ctx context.Context, count int, do func(ctx context.Context, number int) error) error {
	if count == 1 {
		return do(ctx, 0)
	}
	goroutines, ctx := errgroup.WithContext(ctx)
	for number := range count {
		goroutines.Go(func() error { return do(ctx, number) })
	}
	return goroutines.Wait()
}
