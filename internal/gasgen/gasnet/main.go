// Gasnet writes a seeded random gas network as STEM.net and STEM.scn.
//
//	go run ./internal/gasgen/gasnet -pipes 1000 -compressors 10 STEM
package main

import (
	"flag"
	"log"

	"github.com/lipsolve/lipsolve/internal/gasgen"
)

func main() {
	var shape gasgen.Shape
	seed := flag.Uint64("seed", 1, "chooses the network")
	flag.IntVar(&shape.Pipes, "pipes", 20, "pipes in the tree")
	flag.IntVar(&shape.ShortPipes, "short-pipes", 0, "short pipes in the tree")
	flag.IntVar(&shape.Compressors, "compressors", 2, "compressors in the tree")
	flag.IntVar(&shape.ControlValves, "control-valves", 0, "control valves in the tree")
	flag.IntVar(&shape.Loops, "loops", 0, "pipes that close a loop")
	flag.IntVar(&shape.Valves, "valves", 0, "valves that close a loop")
	flag.IntVar(&shape.Entries, "entries", 0, "sources besides the root")
	flag.IntVar(&shape.Parts, "parts", 1, "connected parts, each with all of these")
	flag.BoolVar(&shape.Ranged, "ranged", false, "nominate the entries as ranges")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: gasnet [flags] STEM")
	}
	if err := gasgen.Generate(*seed, shape).Write(flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}
