package filters

// BlockSize lets tests choose counts of particles that straddle the blocks.
const BlockSize = blockSize
