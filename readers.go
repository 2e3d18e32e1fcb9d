package lipsolve

import (
	"github.com/lipsolve/lipsolve/internal/nl"
	"github.com/lipsolve/lipsolve/model"
)

func init() {
	registerReader(reader{extension: ".toml", read: func(in input) (*model.Problem, error) {
		return in.keys.Problem()
	}})
	registerReader(reader{extension: ".net", takesSecond: true, read: func(in input) (*model.Problem, error) {
		return in.keys.Network(in.path, in.second)
	}})
	registerReader(reader{extension: ".nl", read: func(in input) (*model.Problem, error) {
		return nl.Read(in.path, in.keys.Functions)
	}})
}
