package tensor

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
)

// reshaper is what dense and sparse tensors have in common.
type reshaper[T Scalar, Self any] interface {
	Tensor[T]
	Permute(...string) (Self, error)
	Relabel(...string) (Self, error)
	Rename(from, to string) (Self, error)
	Slice(label string, from, to int) (Self, error)
	Index(label string, index int) (Self, error)
	Fuse(string, ...string) (Self, error)
	Split(string, ...Axis) (Self, error)
	SumOver(...string) (Self, error)
	Scale(T) Self
	Conj() Self
	Sum() T
	Norm() float64
	Norm1() float64
	MaxAbs() float64
}

func TestOperationsMatchTheirDefinitions(t *testing.T) {
	t.Run("float32", checkOperations[float32])
	t.Run("float64", checkOperations[float64])
	t.Run("complex64", checkOperations[complex64])
	t.Run("complex128", checkOperations[complex128])
}

func checkOperations[T Scalar](t *testing.T) {
	trials(func(random *rand.Rand, axes []Axis) {
		x := randomView[T](random, axes)
		before := x.Clone()
		checkReshaping(t, random, x, x)
		checkReshaping(t, random, must(x.Sparse()), x)
		checkReductions(t, random, x, x)
		checkReductions(t, random, must(x.Sparse()), x)
		checkArithmetic(t, random, x)
		wantTensor(t, "round trip", must(must(x.Sparse()).Dense()), axes, func(c cell) T { return valueAt(x, c) })
		if !slices.Equal(x.Data(), before.data) {
			t.Fatal("the input changed")
		}
	})
}

func checkReshaping[T Scalar, X reshaper[T, X]](t *testing.T, random *rand.Rand, x X, reference *Dense[T]) {
	axes, same := reference.axes, func(c cell) T { return valueAt(reference, c) }
	order := shuffled(random, axes)
	wantTensor(t, "Permute", must(x.Permute(order.labels()...)), order, same)
	relabelled := must(x.Relabel(order.labels()...))
	wantTensor(t, "Relabel", must(relabelled.Relabel(axes.labels()...)), axes, same)

	some, others := subset(random, axes)
	fused := must(x.Fuse("z", some.labels()...))
	place := max(0, slices.IndexFunc(axes, func(axis Axis) bool { return slices.Contains(some, axis) }))
	wantTensor(t, "Fuse", fused, slices.Insert(slices.Clone(others), place, Dim("z", some.cells())), func(c cell) T {
		rest := c["z"]
		for _, axis := range slices.Backward(some) {
			c[axis.Label], rest = rest%axis.Size, rest/axis.Size
		}
		return same(c)
	})
	wantTensor(t, "Split", must(fused.Split("z", some...)), slices.Insert(others, place, some...), same)
	if len(axes) == 0 {
		return
	}
	position := random.IntN(len(axes))
	label, from := axes[position].Label, random.IntN(axes[position].Size+1)
	to := from + random.IntN(axes[position].Size-from+1)
	shifted := func(c cell) T { c[label] = c["z"] + from; return same(c) }
	cut := slices.Replace(slices.Clone(axes), position, position+1, Dim("z", to-from))
	wantTensor(t, "Slice", must(must(x.Slice(label, from, to)).Rename(label, "z")), cut, shifted)
	if from < axes[position].Size {
		wantTensor(t, "Index", must(x.Index(label, from)), slices.Delete(cut, position, position+1), shifted)
	}
}

func checkReductions[T Scalar, X reshaper[T, X]](t *testing.T, random *rand.Rand, x X, reference *Dense[T]) {
	summed, kept := subset(random, reference.axes)
	wantTensor(t, "SumOver", must(x.SumOver(summed.labels()...)), kept, func(c cell) (sum T) {
		eachCell(c, summed, func() { sum += valueAt(reference, c) })
		return sum
	})
	wantTensor(t, "Scale and Conj", x.Scale(3).Conj(), reference.axes, func(c cell) T { return 3 * kernel.Conj(valueAt(reference, c)) })
	var sum T
	var squares, moduli, largest float64
	c := cell{}
	eachCell(c, reference.axes, func() {
		modulus := kernel.Abs(valueAt(reference, c))
		sum, squares, moduli, largest = sum+valueAt(reference, c), squares+modulus*modulus, moduli+modulus, max(largest, modulus)
	})
	if x.Sum() != sum || math.Abs(x.Norm()-math.Sqrt(squares)) > 1e-12 || math.Abs(x.Norm1()-moduli) > 1e-11 || x.MaxAbs() != largest {
		t.Fatalf("sum and norms of %v are %v, %v, %v, %v", x, x.Sum(), x.Norm(), x.Norm1(), x.MaxAbs())
	}
}

func checkArithmetic[T Scalar](t *testing.T, random *rand.Rand, x *Dense[T]) {
	some, _ := subset(random, x.axes)
	wider := randomView[T](random, shuffled(random, append(slices.Clone(some), Dim("extra", 2))))
	both := append(x.Axes(), Dim("extra", 2))
	wantTensor(t, "Add", must(x.Add(wider)), both, func(c cell) T { return valueAt(x, c) + valueAt(wider, c) })
	wantTensor(t, "Sub", must(x.Sub(wider)), both, func(c cell) T { return valueAt(x, c) - valueAt(wider, c) })
	wantTensor(t, "Mul", must(x.Mul(wider)), both, func(c cell) T { return valueAt(x, c) * valueAt(wider, c) })
	divisor := Map(wider, func(value T) T { return value + 100 })
	wantTensor(t, "Div", must(x.Div(divisor)), both, func(c cell) T { return valueAt(x, c) / (valueAt(wider, c) + 100) })
	wantTensor(t, "Combine", must(x.Combine(wider, func(a, b T) T { return 2*a - b })), both, func(c cell) T { return 2*valueAt(x, c) - valueAt(wider, c) })

	twin, part, sparse := randomView[T](random, shuffled(random, x.axes)), randomView[T](random, some), must(x.Sparse())
	wantTensor(t, "sparse Add", must(sparse.Add(must(twin.Sparse()))), x.axes, func(c cell) T { return valueAt(x, c) + valueAt(twin, c) })
	wantTensor(t, "sparse Sub", must(sparse.Sub(must(twin.Sparse()))), x.axes, func(c cell) T { return valueAt(x, c) - valueAt(twin, c) })
	for _, factor := range []Tensor[T]{part, must(part.Sparse())} {
		wantTensor(t, "sparse Mul", must(sparse.Mul(factor)), x.axes, func(c cell) T { return valueAt(x, c) * valueAt(part, c) })
	}
	var inner T
	c := cell{}
	eachCell(c, x.axes, func() { inner += kernel.Conj(valueAt(x, c)) * valueAt(twin, c) })
	if must(x.Inner(twin)) != inner || must(sparse.Inner(twin)) != inner || must(sparse.Inner(must(twin.Sparse()))) != inner {
		t.Fatalf("an inner product differs from %v", inner)
	}
	if err := twin.Assign(part); err != nil {
		t.Fatal(err)
	}
	wantTensor(t, "Assign", twin, twin.axes, func(c cell) T { return valueAt(part, c) })

	if len(x.axes) > 0 {
		axis := x.axes[random.IntN(len(x.axes))]
		joined := slices.Clone(x.axes)
		joined[slices.Index(joined, axis)].Size *= 2
		wantTensor(t, "Concat", must(Concat(axis.Label, x, must(x.Slice(axis.Label, 0, 0)), twin)), joined, func(c cell) T {
			if c[axis.Label] < axis.Size {
				return valueAt(x, c)
			}
			c[axis.Label] -= axis.Size
			defer func() { c[axis.Label] += axis.Size }()
			return valueAt(twin, c)
		})
	}
}

func TestLargeViewsAreTakenInRuns(t *testing.T) {
	x := must(Random[float32](nil, Dim("a", 2), Dim("b", 190), Dim("c", 200)))
	y := must(Random[float32](rand.NewPCG(1, 1), Dim("c", 200), Dim("b", 190)))
	for i, got := range must(x.Sub(y)).Data() {
		if want := x.data[i] - y.At(i%200, i/200%190); got != want {
			t.Fatalf("element %d is %v, want %v", i, got, want)
		}
	}
}

func TestViewsShareStorage(t *testing.T) {
	data := []float64{0, 1, 2, 3, 4, 5}
	x := must(FromSlice(data, Dim("i", 2), Dim("j", 3)))
	must(x.Permute("j", "i")).Set(10, 0, 1)
	must(must(x.Slice("j", 1, 3)).Index("i", 1)).Set(20, 1)
	must(must(x.Fuse("k", "i", "j")).Split("k", Dim("p", 3), Dim("q", 2))).Set(30, 1, 0)
	must(x.Fuse("k", "j", "i")).Set(-1, 0)
	x.Clone().Set(-1, 0, 0)
	if want := []float64{0, 1, 30, 10, 4, 20}; !slices.Equal(data, want) || &x.Data()[0] != &data[0] {
		t.Errorf("storage is %v, want %v", data, want)
	}
	square := must(x.Slice("j", 0, 2))
	if err := square.Assign(must(square.Relabel("j", "i"))); err != nil || !slices.Equal(data, []float64{0, 10, 30, 1, 4, 20}) {
		t.Errorf("transposed in place: %v, %v", data, err)
	}
}

func TestSparseShapeMayPassAnInt(t *testing.T) {
	const order = 300
	axes, indices := make([]Axis, order), make([]int, 4*order)
	for position := range axes {
		axes[position] = Dim("x"+strconv.Itoa(position), 10)
	}
	// The entries differ only in the last axis, far past what one key can hold.
	indices[order-1], indices[2*order-1], indices[3*order-1], indices[4*order-1] = 7, 2, 7, 5
	x := must(NewSparse(indices, []float64{1, 4, 2, 0}, axes...))
	if _, values := x.Entries(); !slices.Equal(values, []float64{4, 3}) || x.At(indices[:order]...) != 3 || x.Norm() != 5 {
		t.Errorf("values are %v", values)
	}
	if marginal := must(x.SumOver(x.Labels()[:order-1]...)); marginal.At(2) != 4 || marginal.NonZeros() != 2 {
		t.Errorf("marginal is %v", marginal)
	}
	wantError(t, errorOf(x.Dense()), ErrTooLarge, "more elements")
	wantError(t, errorOf(x.Fuse("all", x.Labels()...)), ErrTooLarge, "fusing")
	wantError(t, errorOf(x.Rename("x1", "x200")), ErrLabel, "twice")
}

func TestNormsAndSumsKeepTheirAccuracy(t *testing.T) {
	for _, scale := range []float64{0x1p-1060, 0x1p-600, 0x1p1000} {
		x := must(FromSlice([]float64{3 * scale, -4 * scale}, Dim("i", 2)))
		if x.Norm() != 5*scale || must(x.Sparse()).Norm() != 5*scale || must(x.Distance(x.Scale(2))) != 5*scale {
			t.Errorf("norm at scale %g is %g", scale, x.Norm())
		}
	}
	// Adding these one by one is off by a hundred.
	tenths := must(FromSlice(slices.Repeat([]float32{0.1}, 1<<19), Dim("i", 1<<18), Dim("j", 2)))
	if sum := must(tenths.SumOver("i")).At(1); math.Abs(float64(sum)-0.1*(1<<18)) > 0.03 {
		t.Errorf("sum is %v", sum)
	}
}

func TestRandomIsStandardNormal(t *testing.T) {
	const count = 40000
	x, z := must(Random[float64](nil, Dim("i", count))), must(Random[complex128](rand.NewPCG(1, 2), Dim("i", count)))
	for _, gap := range []float64{x.Sum() / count, x.Norm()/200 - 1, cmplx.Abs(z.Sum()) / count, z.Norm()/200 - 1, cmplx.Abs(must(z.Conj().Inner(z))) / count} {
		if math.Abs(gap) > 0.02 {
			t.Errorf("a moment is off by %g", gap)
		}
	}
	if !slices.Equal(x.data, must(Random[float64](nil, Dim("i", count))).data) {
		t.Error("a nil source does not repeat")
	}
}

func TestConvert(t *testing.T) {
	x := must(FromSlice([]complex128{0.1, 0, 1e-60, 1e60, 2i}, Dim("i", 5)))
	head := must(x.Slice("i", 0, 3))
	if got := must(Convert[float32](head)).Data(); !slices.Equal(got, []float32{0.1, 0, 0}) {
		t.Errorf("got %v", got)
	}
	if got := must(ConvertSparse[complex64](must(head.Sparse()))); got.NonZeros() != 1 || got.At(0) != 0.1 {
		t.Errorf("got %v", got)
	}
	wantError(t, errorOf(Convert[complex64](x)), ErrConversion, "element [3]")
	wantError(t, errorOf(Convert[float64](x)), ErrConversion, "element [4]")
	wantError(t, errorOf(ConvertSparse[float64](must(x.Sparse()))), ErrConversion, "(0+2i), which float64 cannot hold")
}

func TestGonum(t *testing.T) {
	m := mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6})
	x := must(FromMatrix(m.T(), "j", "i"))
	back := must(ToMatrix(x, []string{"i"}))
	if x.At(2, 0) != 3 || !mat.Equal(back, m) || !slices.Equal(must(FromVector(m.ColView(1), "i")).Data(), []float64{2, 5}) {
		t.Errorf("got %v and %v", x, back)
	}
	if must(ToMatrix(x, []string{"j"})).Set(0, 0, 9); x.At(0, 0) != 1 {
		t.Error("the matrix shares the tensor's storage")
	}
	z := mat.NewCDense(1, 2, []complex128{1i, 2})
	if got := must(ToCMatrix(must(FromCMatrix(z.H(), "j", "i")).Conj(), []string{"i"})); !mat.CEqual(got, z) {
		t.Errorf("got %v", got)
	}
	wantError(t, errorOf(ToMatrix(must(FromMatrix(&mat.Dense{}, "i", "j")), nil)), ErrShape, "empty")
}

func TestPrintingIsBounded(t *testing.T) {
	line := must(FromFunc(func(index []int) float64 { return float64(index[0]) }, Dim("i", 1024)))
	bits := make([]Axis, 10)
	for position := range bits {
		bits[position] = Dim(strconv.Itoa(position), 2)
	}
	if text := must(line.Split("i", bits...)).String(); !strings.Contains(text, "199]") || strings.Contains(text, "200") || strings.Count(text, "[") != strings.Count(text, "]") {
		t.Errorf("many axes print as %s", text)
	}
	for got, want := range map[string]string{
		line.String():                                 "Dense[float64](i=1024)\n[   0    1    2 ... 1021 1022 1023]",
		must(line.Sparse()).String():                  "Sparse[float64](i=1024), 1023 non-zero\n[1] 1\n[2] 2\n[3] 3\n...\n[1021] 1021\n[1022] 1022\n[1023] 1023",
		fmt.Sprintf("%.1f", must(Zeros[complex64]())): "Dense[complex64]()\n(0.0+0.0i)",
		must(Zeros[float32](Dim("i", math.MaxInt), Dim("j", 0))).String()[len("Dense[float32](i=")+len(strconv.Itoa(math.MaxInt)):]: ", j=0)\n[]",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestBadInput(t *testing.T) {
	x, y := must(Zeros[float64](Dim("i", 2), Dim("j", 3))), must(Zeros[float64](Dim("j", 4), Dim("i", 2)))
	line := must(x.Index("i", 0))
	for _, c := range []struct {
		err, sentinel error
		text          string
	}{
		{errorOf(Zeros[float64](Dim("i", 2), Dim("i", 2))), ErrLabel, `"i" appears twice`},
		{errorOf(Zeros[float64](Dim("", 2))), ErrLabel, "empty label"},
		{errorOf(Zeros[float64](Dim("i", -1))), ErrShape, "size -1"},
		{errorOf(Zeros[float64](Dim("i", 1<<25), Dim("j", 1<<25))), ErrTooLarge, "memory"},
		{errorOf(FromSlice([]float64{}, Dim("i", 1<<30), Dim("j", 1<<30), Dim("k", 1<<30))), ErrTooLarge, "count"},
		{errorOf(FromSlice([]float64{1}, Dim("i", 2))), ErrShape, "have 2 elements, but the data has 1"},
		{errorOf(NewSparse([]int{0, 2}, []float64{1, 1}, Dim("i", 2))), ErrShape, "entry 1 has index 2"},
		{errorOf(NewSparse([]int{0}, []float64{1, 1}, Dim("i", 2))), ErrShape, "need 2 indices"},
		{errorOf(x.Permute("j")), ErrLabel, `leaves out axis "i"`},
		{errorOf(x.Permute("j", "j")), ErrLabel, "named twice"},
		{errorOf(x.Relabel("a")), ErrLabel, "1 labels"},
		{errorOf(x.SumOver("k")), ErrLabel, `no axis "k" in (i=2, j=3)`},
		{errorOf(x.Slice("j", 1, 4)), ErrShape, "1:4"},
		{errorOf(x.Index("j", 3)), ErrShape, "j=3"},
		{errorOf(x.Fuse("i", "j")), ErrLabel, "twice"},
		{errorOf(x.Split("j", Dim("a", -1), Dim("b", -3))), ErrShape, "cannot be split"},
		{errorOf(x.Add(y)), ErrShape, `"j" has size 3 in the first tensor and 4`},
		{errorOf(x.Inner(line)), ErrLabel, `"i"`},
		{errorOf(x.Distance(line)), ErrLabel, `"i"`},
		{errorOf(must(x.Sparse()).Add(must(line.Sparse()))), ErrLabel, `"i"`},
		{errorOf(must(x.Sparse()).Mul(y)), ErrShape, "size 3"},
		{errorOf(Concat("i", x, y)), ErrShape, "tensor 2"},
		{line.Assign(x), ErrLabel, `"i"`},
		{must(NewSparse([]int{1}, []float64{math.Inf(1)}, Dim("i", 2))).CheckFinite(), ErrNotFinite, "element [1]"},
	} {
		wantError(t, c.err, c.sentinel, c.text)
	}
}

func TestAccessOutOfRangePanics(t *testing.T) {
	x := must(Zeros[float64](Dim("i", 2), Dim("j", 3)))
	for _, tensor := range []Tensor[float64]{x, must(x.Sparse())} {
		for _, index := range [][]int{{0, 3}, {1, -1}, {0}} {
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%T at %v did not panic", tensor, index)
					}
				}()
				tensor.At(index...)
			}()
		}
	}
}

func TestSparseFormTooLargeIsRefused(t *testing.T) {
	// A million entries with 100,000 indices each take 800 GB.
	axes := []Axis{Dim("long", 1<<20)}
	for number := range 100_000 {
		axes = append(axes, Dim(strconv.Itoa(number), 1))
	}
	ones := must(FromSlice(slices.Repeat([]float32{1}, 1<<20), axes...))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 36))
	wantError(t, errorOf(ones.Sparse()), ErrTooLarge, "1048576 entries on 100001 axes")
}
