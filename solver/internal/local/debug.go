package local

import "github.com/pbfleet/pbfleet/solver/internal/knob"

var kTabu, kTabuR, kTabu2, kWalk, kFull, kSample = knob.Get("TABU", 1), knob.Get("TABUR", 1), knob.Get("TABU2", 1), knob.Get("BWALK", 0.001), knob.Get("FULL", 400), knob.Get("SAMPLE", 150)
