//! The solvers alone, on chains that are already built.

#[path = "../../tests/large/explored.rs"]
mod explored;
mod models;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use stoklaim_markov::{
    Budget, Request, Scope, StateSet, long_run, lump, reach_eventually, reach_within,
};

type Build = fn() -> models::Model;

const MODELS: [(&str, Build); 5] = [
    ("tiny", || models::tandem(3)),
    ("ring", || models::ring(16)),
    ("swarm", || models::swarm(3)),
    ("tandem", || models::tandem(255)),
    ("polling", || models::polling(14)),
];

fn solvers(criterion: &mut Criterion) {
    let budget = Budget::default();
    let one = Request { scope: Scope::One(0), precision: 1e-6, threshold: None, budget: &budget };
    let every = Request { scope: Scope::All, ..one };
    for (name, build) in MODELS {
        let models::Model { chain, goal, time, rewards } = &build();
        let mut all = StateSet::with_capacity(chain.states());
        all.insert_range(..);
        let mut most = all.clone();
        most.remove_range(chain.states() / 2..chain.states() / 2 + chain.states() / 20);
        let labels: Vec<u32> = (0..chain.states()).map(|state| u32::from(goal[state])).collect();
        let classes = vec![0; chain.kinds()];

        let mut group = criterion.benchmark_group(name);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        group.bench_function("bounded", |b| {
            b.iter(|| reach_within(chain, &all, goal, &[*time], &one))
        });
        group.bench_function("bounded in every state", |b| {
            b.iter(|| reach_within(chain, &all, goal, &[*time], &every))
        });
        group
            .bench_function("unbounded", |b| b.iter(|| reach_eventually(chain, &most, goal, &one)));
        group.bench_function("long run", |b| b.iter(|| long_run(chain, rewards, &one)));
        group.bench_function("lump", |b| b.iter(|| lump(chain, &labels, &classes, 0.0, &budget)));
    }
}

criterion_group!(benches, solvers);
criterion_main!(benches);
