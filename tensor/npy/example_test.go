package npy_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	x, err := tensor.FromSlice([]float32{1, 2, 3, 4}, tensor.Dim("i", 2), tensor.Dim("j", 2))
	check(err)
	var file bytes.Buffer
	check(npy.Write(&file, x))

	y, err := npy.Read[float64](&file, "row", "column")
	check(err)
	fmt.Println(y)
	// Output:
	// Dense[float64](row=2, column=2)
	// [[1 2]
	//  [3 4]]
}

func ExampleReadRows() {
	var file bytes.Buffer
	writer, err := npy.NewWriter[int64](&file, 3, 2)
	check(err)
	check(writer.Write([]int64{1, 2, 3, 4, 5, 6}))
	check(writer.Close())

	reader, err := npy.NewReader(bytes.NewReader(file.Bytes()), int64(file.Len()))
	check(err)
	lastRows := make([]uint8, 2*2)
	check(npy.ReadRows(reader, lastRows, 1))
	fmt.Println(reader.Header().DType(), reader.Header().Shape, lastRows)
	// Output: int64 [3 2] [3 4 5 6]
}

func ExampleArchive() {
	x, err := tensor.FromSlice([]float64{0.5, 2}, tensor.Dim("i", 2))
	check(err)
	var file bytes.Buffer
	writer := npy.NewArchiveWriter(&file)
	check(npy.WriteMember(writer, "weights", x))
	check(writer.Close())

	archive, err := npy.NewArchive(bytes.NewReader(file.Bytes()), int64(file.Len()), 1<<20)
	check(err)
	weights, err := npy.ReadMember[float64](archive, "weights")
	check(err)
	fmt.Println(archive.Names(), weights.Data())
	// Output: [weights.npy] [0.5 2]
}
