package kernel

import "math"

// harmonicSeries holds the Taylor coefficients of sin(πt)/t and cos(πt) in t²,
// highest first. They reach rounding error for |t| ≤ 1/2.
var harmonicSeries = [11][2]float64{
	{5.392664662608129e-10, 3.604730797462501e-09},
	{-2.2948428997269873e-08, -1.3878952462213771e-07},
	{7.952054001475513e-07, 4.303069587032947e-06},
	{-2.1915353447830217e-05, -0.0001046381049248457},
	{0.00046630280576761255, 0.0019295743094039231},
	{-0.0073704309457143504, -0.02580689139001406},
	{0.08214588661112823, 0.2353306303588932},
	{-0.5992645293207921, -1.3352627688545895},
	{2.5501640398773455, 4.0587121264167685},
	{-5.16771278004997, -4.934802200544679},
	{3.141592653589793, 1.0},
}

// Harmonics stores size functions of the points in dst, one after another: the
// constant, then amplitude times cos θ, sin θ, cos 2θ, sin 2θ, ..., where θ is
// 2π(point-low)/length. A point gets the same bits wherever it is in the batch.
func Harmonics(dst, points []float64, size int, low, length, constant, amplitude float64) {
	if size < 1 {
		return
	}
	dst = dst[:size*len(points)]
	settings := [4]float64{low, length, constant, amplitude}
	for i := harmonicVectors(dst, points, size, &settings); i < len(points); i++ {
		dst[i] = constant
		harmonicsAt(dst[i+len(points)*min(1, size-1):], len(points), size-1, (points[i]-low)/length, amplitude)
	}
}

// harmonicsAt stores count harmonics of an angle in turns, stride apart.
func harmonicsAt(dst []float64, stride, count int, turn, amplitude float64) {
	turn -= math.RoundToEven(turn)
	square, halfSin, halfCos := turn*turn, harmonicSeries[0][0], harmonicSeries[0][1]
	for _, term := range harmonicSeries[1:] {
		halfSin, halfCos = math.FMA(halfSin, square, term[0]), math.FMA(halfCos, square, term[1])
	}
	halfSin = float64(halfSin * turn)
	stepSin, stepCos := (halfSin+halfSin)*halfCos, (halfCos-halfSin)*(halfCos+halfSin)
	// Repeated rotation adds one rounding error a step, where the three-term
	// recurrence would magnify them near the ends.
	sin, cos := amplitude*stepSin, amplitude*stepCos
	for j := 0; j < count; j += 2 {
		dst[j*stride] = cos
		if j+1 < count {
			dst[(j+1)*stride] = sin
		}
		sin, cos = math.FMA(sin, stepCos, cos*stepSin), math.FMA(cos, stepCos, -(sin*stepSin))
	}
}
