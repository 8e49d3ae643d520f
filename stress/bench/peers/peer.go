// The trees and window workloads in Go, step for step as in ../workloads. serve.h has the protocol.
package main

import (
	"fmt"
	"log"
	"math"
	"math/bits"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync"
	"syscall"
	"time"
)

const (
	pieceDepth    = 10
	nodesPerStep  = 4000
	messageWords  = 128
	windowTurns   = 15
	stepPrecision = 5
)

var began = time.Now()

type worker struct {
	size                    int
	checksum, work, over1ms uint64
	latest, worst           time.Duration
	counts                  [64 << stepPrecision]uint64
}

func (w *worker) endStep() {
	now := time.Since(began)
	step := now - w.latest
	w.latest, w.work = now, 0
	shift := bits.Len64(uint64(step)|1<<stepPrecision) - 1 - stepPrecision
	w.counts[shift<<stepPrecision+int(step>>shift)]++
	if step > time.Millisecond {
		w.over1ms++
	}
	if step > w.worst {
		w.worst = step
	}
}

func (w *worker) countPiece(depth int) {
	if w.work += 2<<depth - 1; w.work >= nodesPerStep {
		w.endStep()
	}
}

type pair struct{ car, cdr *pair }

func buildPiece(depth int) *pair {
	if depth == 0 {
		return &pair{}
	}
	left, right := buildPiece(depth-1), buildPiece(depth-1)
	return &pair{left, right}
}

func walkPiece(tree *pair) uint64 {
	if tree.car == nil {
		return 1
	}
	return 1 + walkPiece(tree.car) + walkPiece(tree.cdr)
}

func (w *worker) buildTree(depth int) *pair {
	if depth > pieceDepth {
		left, right := w.buildTree(depth-1), w.buildTree(depth-1)
		return &pair{left, right}
	}
	piece := buildPiece(depth)
	w.countPiece(depth)
	return piece
}

func (w *worker) walkTree(tree *pair, depth int) uint64 {
	if depth > pieceDepth {
		return 1 + w.walkTree(tree.car, depth-1) + w.walkTree(tree.cdr, depth-1)
	}
	pairs := walkPiece(tree)
	w.countPiece(depth)
	return pairs
}

func (w *worker) trees() {
	liveDepth := bits.Len(uint(w.size)) - 1
	live := w.buildTree(liveDepth)
	for depth := 4; depth <= 16; depth += 4 {
		for left := 16 * w.size >> depth; left > 0; left-- {
			w.checksum += w.walkTree(w.buildTree(depth), depth)
		}
	}
	w.checksum += w.walkTree(live, liveDepth)
}

func (w *worker) window() {
	ring := make([]*[messageWords]uint64, w.size)
	for turn := 0; turn < windowTurns; turn++ {
		for i, oldest := range ring {
			if oldest != nil {
				w.checksum += oldest[0] + oldest[messageWords-1]
			}
			// Clearing the message stands for the copy that the other peers make.
			message := new([messageWords]uint64)
			message[0], message[messageWords-1] = uint64(turn), uint64(i)
			ring[i] = message
			w.endStep()
		}
	}
}

func cpuSeconds() float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		log.Fatal(err)
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

func count(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		log.Fatalf("not a count: %s", text)
	}
	return n
}

// Like Java's AlwaysPreTouch. Under its memory limit, the runtime keeps the pages.
func touchHeap() {
	limit := debug.SetMemoryLimit(-1)
	if limit == math.MaxInt64 {
		return
	}
	block := make([]byte, limit/10*9)
	_ = syscall.Madvise(block, syscall.MADV_HUGEPAGE) // a wish
	for i := 0; i < len(block); i += os.Getpagesize() {
		block[i] = 1
	}
}

func runAll(workload func(*worker), threads, size int) []worker {
	workers := make([]worker, threads)
	var running sync.WaitGroup
	for i := range workers {
		running.Add(1)
		go func(w *worker) {
			defer running.Done()
			w.size, w.latest = size/threads, time.Since(began)
			workload(w)
			w.endStep()
		}(&workers[i])
	}
	running.Wait()
	return workers
}

func main() {
	workloads := map[string]func(*worker){"trees": (*worker).trees, "window": (*worker).window}
	if len(os.Args) != 4 || workloads[os.Args[1]] == nil {
		log.Fatal("usage: peer-go trees|window THREADS SIZE")
	}
	touchHeap()
	runtime.GC()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	cpuBefore, wallBefore := cpuSeconds(), time.Now()
	workers := runAll(workloads[os.Args[1]], count(os.Args[2]), count(os.Args[3]))
	fmt.Printf("wall_s %f\ncpu_s %f\n", time.Since(wallBefore).Seconds(), cpuSeconds()-cpuBefore)

	var total worker
	for i := range workers {
		w := &workers[i]
		total.checksum += w.checksum
		total.over1ms += w.over1ms
		if w.worst > total.worst {
			total.worst = w.worst
		}
		for bucket, steps := range w.counts {
			if steps > 0 {
				fmt.Println("steps", bucket, steps)
			}
		}
	}
	runtime.ReadMemStats(&after)
	fmt.Printf("checksum %d\nworst_ns %d\nover_1ms %d\ncycles %d\n",
		total.checksum, total.worst.Nanoseconds(), total.over1ms, after.NumGC-before.NumGC)
}
