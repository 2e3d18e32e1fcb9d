package fmu

import (
	"encoding/binary"
	"math"
)

// A kind is a C type of variables. Only numbers have a size.
type kind struct {
	// name ends those of the functions that get and set it.
	name   string
	size   int
	holds  func(float64) bool
	encode func([]byte, float64)
	decode func([]byte) float64
}

var fmi2Kinds = map[string]kind{
	"Real":        numeric[float64]("Real", anyReal),
	"Integer":     numeric[int32]("Integer", between(math.MinInt32, math.MaxInt32)),
	"Enumeration": numeric[int32]("Integer", between(math.MinInt32, math.MaxInt32)),
	"Boolean":     numeric[int32]("Boolean", between(0, 1)),
}

var fmi3Kinds = map[string]kind{
	"Float64":     numeric[float64]("Float64", anyReal),
	"Float32":     numeric[float32]("Float32", func(x float64) bool { return math.Abs(x) <= math.MaxFloat32 }),
	"Int8":        numeric[int8]("Int8", between(math.MinInt8, math.MaxInt8)),
	"Int16":       numeric[int16]("Int16", between(math.MinInt16, math.MaxInt16)),
	"Int32":       numeric[int32]("Int32", between(math.MinInt32, math.MaxInt32)),
	"Int64":       numeric[int64]("Int64", between(-maxExact, maxExact)),
	"UInt8":       numeric[uint8]("UInt8", between(0, math.MaxUint8)),
	"UInt16":      numeric[uint16]("UInt16", between(0, math.MaxUint16)),
	"UInt32":      numeric[uint32]("UInt32", between(0, math.MaxUint32)),
	"UInt64":      numeric[uint64]("UInt64", between(0, maxExact)),
	"Enumeration": numeric[int64]("Int64", between(-maxExact, maxExact)),
	"Boolean":     numeric[uint8]("Boolean", between(0, 1)),
}

// maxExact ends the range in which a float64 has every whole number.
const maxExact = 1 << 53

type cNumber interface {
	float32 | float64 | int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

func numeric[T cNumber](name string, holds func(float64) bool) kind {
	return kind{
		name: name, size: binary.Size(T(0)), holds: holds,
		encode: func(b []byte, x float64) { _, _ = binary.Encode(b, binary.NativeEndian, T(x)) },
		decode: func(b []byte) float64 {
			var x T
			_, _ = binary.Decode(b, binary.NativeEndian, &x)
			return float64(x)
		},
	}
}

func anyReal(float64) bool { return true }

func between(lo, hi float64) func(float64) bool {
	return func(x float64) bool { return lo <= x && x <= hi && x == math.Trunc(x) }
}
