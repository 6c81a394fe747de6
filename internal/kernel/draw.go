package kernel

// DrawTile is the number of rows that the drawing kernels take at a time.
const DrawTile = 32
