//! The inner loops, each on one thread: `cargo bench`.

use std::fmt::Write;
use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use quietplane::bench::Subject;

const LOSS: &str = "tand=0.02 t=35um";

/// A square plane pair with two ports and a capacitor.
fn pair(side: usize, options: &str) -> Subject {
    let deck = format!(
        "pair
        .plane pp size={side}mm,{side}mm h=0.1mm er=4.3 cell=1mm model=lc {options}
        .port a on=pp at=10mm,20mm
        .port b on=pp at=50mm,40mm
        .decap c on=pp at=30mm,30mm c=1u esr=10m esl=1n
        .op"
    );
    Subject::read(&deck).expect("the deck is valid")
}

/// Reads and writes two numbers a node, as the lossless update does, with the same vector instructions.
fn stream(volts: &mut [f64], amps: &mut [f64]) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (volts, amps) in volts.iter_mut().zip(amps) {
                *amps -= 0.5 * *volts;
                *volts += 0.5 * *amps;
            }
        },
    );
}

fn grid(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("grid");
    group.sample_size(20);
    // 160 kB, and 400 MB.
    for (size, side) in [("in_cache", 100), ("out_of_cache", 5000)] {
        let nodes = (side + 1) * (side + 1);
        group.throughput(Throughput::Elements(nodes as u64));
        let mut step = None;
        group.bench_function(BenchmarkId::new("update", size), |bencher| {
            bencher.iter(step.get_or_insert_with(|| pair(side, "").stepper()));
        });
        let (mut volts, mut amps) = (vec![1.0; nodes], vec![0.0; nodes]);
        group.bench_function(BenchmarkId::new("stream", size), |bencher| {
            bencher.iter(|| stream(black_box(&mut volts), black_box(&mut amps)));
        });
    }
    group.finish();
}

fn lossy_grid(criterion: &mut Criterion) {
    let subject = pair(100, LOSS);
    let mut step = subject.stepper();
    let mut group = criterion.benchmark_group("lossy_grid");
    group.throughput(Throughput::Elements(subject.nodes() as u64));
    group.bench_function("update", |bencher| bencher.iter(&mut step));
}

fn frequency(criterion: &mut Criterion) {
    let hertz: Vec<_> = (1..=1000).map(|megahertz| f64::from(megahertz) * 1e6).collect();
    let mut group = criterion.benchmark_group("frequency");
    group.sample_size(10);
    for side in [100, 300] {
        let subject = pair(side, LOSS);
        group.bench_function(BenchmarkId::new("order_and_factor", side), |bencher| {
            bencher.iter(|| subject.factor(&[1e8]).expect("the board solves"));
        });
        group.bench_function(BenchmarkId::new("reduced_sweep_of_1000", side), |bencher| {
            bencher.iter(|| subject.sweep(&hertz).expect("the board solves"));
        });
    }
}

fn reader(criterion: &mut Criterion) {
    let mut deck = "ladder\nV1 n0 0 1\n.op\n".to_owned();
    for rung in 1..=50_000 {
        writeln!(deck, "R{rung} n{} n{rung} 1.25e-1\nC{rung} n{rung} 0 4.7p", rung - 1)
            .expect("a string grows");
    }
    let mut group = criterion.benchmark_group("reader");
    group.throughput(Throughput::Bytes(deck.len() as u64)).sample_size(20);
    group.bench_function("ladder", |bencher| {
        bencher.iter(|| Subject::read(&deck).expect("the deck is valid"))
    });
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("no pool is running yet");
    let mut criterion = Criterion::default().configure_from_args();
    for benchmark in [grid, lossy_grid, frequency, reader] {
        benchmark(&mut criterion);
    }
    criterion.final_summary();
}
