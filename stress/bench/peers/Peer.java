import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** The trees and window workloads, step for step as in ../workloads. serve.h has the protocol. */
final class Peer extends Thread {
    private static final int PIECE_DEPTH = 10;
    private static final int NODES_PER_STEP = 4000;
    private static final int MESSAGE_WORDS = 128;
    private static final int WINDOW_TURNS = 15;
    private static final int STEP_PRECISION = 5;
    private static final int WARM_UPS = 3;

    private record Pair(Pair car, Pair cdr) {}

    private final boolean runsTrees;
    private final int size;
    private final long[] counts = new long[64 << STEP_PRECISION];
    private long checksum, work, latestNs, worstNs, over1ms;

    private Peer(boolean runsTrees, int size) {
        this.runsTrees = runsTrees;
        this.size = size;
    }

    private void endStep() {
        long now = System.nanoTime();
        long ns = now - latestNs;
        latestNs = now;
        work = 0;
        int shift = 63 - STEP_PRECISION - Long.numberOfLeadingZeros(ns | 1 << STEP_PRECISION);
        counts[(shift << STEP_PRECISION) + (int) (ns >> shift)]++;
        // With no branch: the first long step would otherwise undo the compiled code.
        over1ms += (1_000_000 - ns) >>> 63;
        long excess = ns - worstNs;
        worstNs += excess & ~(excess >> 63);
    }

    private void countPiece(int depth) {
        work += (2L << depth) - 1;
        if (work >= NODES_PER_STEP) endStep();
    }

    private static Pair buildPiece(int depth) {
        if (depth == 0) return new Pair(null, null);
        Pair left = buildPiece(depth - 1);
        Pair right = buildPiece(depth - 1);
        return new Pair(left, right);
    }

    private static long walkPiece(Pair tree) {
        return tree.car == null ? 1 : 1 + walkPiece(tree.car) + walkPiece(tree.cdr);
    }

    private Pair buildTree(int depth) {
        if (depth > PIECE_DEPTH) {
            Pair left = buildTree(depth - 1);
            Pair right = buildTree(depth - 1);
            return new Pair(left, right);
        }
        Pair piece = buildPiece(depth);
        countPiece(depth);
        return piece;
    }

    private long walkTree(Pair tree, int depth) {
        if (depth > PIECE_DEPTH) {
            return 1 + walkTree(tree.car, depth - 1) + walkTree(tree.cdr, depth - 1);
        }
        long pairs = walkPiece(tree);
        countPiece(depth);
        return pairs;
    }

    private void trees() {
        int liveDepth = 31 - Integer.numberOfLeadingZeros(size);
        Pair live = buildTree(liveDepth);
        for (int depth = 4; depth <= 16; depth += 4) {
            for (long left = 16L * size >> depth; left > 0; left--) {
                checksum += walkTree(buildTree(depth), depth);
            }
        }
        checksum += walkTree(live, liveDepth);
    }

    private void replace(long[][] ring, int i, int turn) {
        long[] oldest = ring[i];
        if (oldest != null) checksum += oldest[0] + oldest[MESSAGE_WORDS - 1];
        // Clearing the message stands for the copy that the C peers make.
        long[] message = new long[MESSAGE_WORDS];
        message[0] = turn;
        message[MESSAGE_WORDS - 1] = i;
        ring[i] = message;
        endStep();
    }

    private void window() {
        long[][] ring = new long[size][];
        for (int turn = 0; turn < WINDOW_TURNS; turn++) {
            for (int i = 0; i < size; i++) replace(ring, i, turn);
        }
    }

    @Override
    public void run() {
        latestNs = System.nanoTime();
        if (runsTrees) trees();
        else window();
        endStep();
    }

    private static Peer[] runAll(boolean runsTrees, int threads, int size)
            throws InterruptedException {
        Peer[] workers = new Peer[threads];
        for (int i = 0; i < threads; i++) workers[i] = new Peer(runsTrees, size / threads);
        for (Peer worker : workers) worker.start();
        for (Peer worker : workers) worker.join();
        return workers;
    }

    public static void main(String[] arguments) throws InterruptedException {
        if (arguments.length != 3 || !arguments[0].matches("trees|window")) {
            throw new IllegalArgumentException("usage: Peer trees|window THREADS SIZE");
        }
        Thread.setDefaultUncaughtExceptionHandler(
                (thread, error) -> {
                    error.printStackTrace();
                    Runtime.getRuntime().halt(1);
                });
        boolean runsTrees = arguments[0].equals("trees");
        int size = Integer.parseInt(arguments[2]);
        var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
        // So that neither the interpreter nor the compiler is measured.
        for (int i = 0; i < WARM_UPS; i++) runAll(runsTrees, 1, Math.max(size / 32, 1));
        System.gc();

        long cpuBefore = system.getProcessCpuTime();
        long began = System.nanoTime();
        Peer[] workers = runAll(runsTrees, Integer.parseInt(arguments[1]), size);
        double wallSeconds = (System.nanoTime() - began) / 1e9;
        double cpuSeconds = (system.getProcessCpuTime() - cpuBefore) / 1e9;

        long checksum = 0, worstNs = 0, over1ms = 0;
        for (Peer worker : workers) {
            checksum += worker.checksum;
            worstNs = Math.max(worstNs, worker.worstNs);
            over1ms += worker.over1ms;
            for (int bucket = 0; bucket < worker.counts.length; bucket++) {
                long steps = worker.counts[bucket];
                if (steps > 0) System.out.println("steps " + bucket + " " + steps);
            }
        }
        System.out.println("wall_s " + wallSeconds + "\ncpu_s " + cpuSeconds);
        System.out.println("checksum " + checksum + "\nworst_ns " + worstNs);
        System.out.println("over_1ms " + over1ms);
    }
}
