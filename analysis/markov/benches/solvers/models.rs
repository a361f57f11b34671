//! The chains of the comparison with Storm, each with its time-bounded and its long-run question.

use stoklaim_markov::{Chain, StateSet};

use crate::explored::{Explored, when};

pub struct Model {
    pub chain: Chain,
    pub goal: StateSet,
    pub time: f64,
    pub rewards: Vec<f64>,
}

/// Jobs circle through six single servers.
pub fn ring(jobs: u8) -> Model {
    let ring = Explored::new(([jobs, 0, 0, 0, 0, 0], 0u8), |(queues, busy)| {
        (0..6).map(move |server| {
            let (mut next, is_busy) = (queues, busy >> server & 1 == 1);
            match is_busy {
                true => next[(server + 1) % 6] += 1,
                false => next[server] = queues[server].saturating_sub(1),
            }
            (
                (next, busy ^ 1 << server),
                if is_busy { 1.0 + server as f64 / 4.0 } else { when(queues[server] > 0, 10.0) },
            )
        })
    });
    Model {
        goal: ring.set(|s| s.0[3] >= 4),
        time: 10.0,
        rewards: ring.values(|s| s.0[0]),
        chain: ring.chain,
    }
}

/// Six agents of different speeds roam a grid.
pub fn swarm(width: i8) -> Model {
    let swarm = Explored::new([(1i8, 1i8); 6], |agents| {
        (0..6).flat_map(move |agent| {
            let speed = agent as f64 + 1.0;
            [(0, -1, speed), (0, 1, 1.0), (1, 0, 2.0), (-1, 0, speed / 2.0)].map(
                |(east, south, rate)| {
                    let (mut next, (x, y)) =
                        (agents, (agents[agent].0 + east, agents[agent].1 + south));
                    next[agent] = (x, y);
                    (next, when((1..=width).contains(&x) && (1..=3).contains(&y), rate))
                },
            )
        })
    });
    let at = |agents: [(i8, i8); 6], place: i8| {
        agents.iter().filter(|&&agent| agent == (place, place)).count()
    };
    Model {
        goal: swarm.set(|s| at(s, 2) >= 4),
        time: 2.0,
        rewards: swarm.values(|s| at(s, 1) >= 2),
        chain: swarm.chain,
    }
}

/// The tandem queue of Hermanns, Meyer-Kayser and Siegle.
pub fn tandem(capacity: i32) -> Model {
    let tandem = Explored::new((0, 1, 0), |(first, phase, second)| {
        [
            ((first + 1, phase, second), when(first < capacity, 4.0 * f64::from(capacity))),
            ((first, 2, second), when(first > 0 && phase == 1, 0.2)),
            (
                (first - 1, 1, second + 1),
                when(first > 0 && second < capacity, if phase == 1 { 1.8 } else { 2.0 }),
            ),
            ((first, phase, second - 1), when(second > 0, 4.0)),
        ]
    });
    Model {
        goal: tandem.set(|s| s.0 == capacity),
        time: 0.25,
        rewards: tandem.values(|s| s.2 > 0),
        chain: tandem.chain,
    }
}

/// The cyclic polling system of Ibe and Trivedi.
pub fn polling(stations: u32) -> Model {
    let polling = Explored::new((0, false, 0u32), |(at, serving, full)| {
        let next = (at + 1) % stations;
        let server = match (serving, full >> at & 1 == 1) {
            (true, _) => ((next, false, full ^ 1 << at), 1.0),
            (false, true) => ((at, true, full), 200.0),
            (false, false) => ((next, false, full), 200.0),
        };
        let arrival = move |station: u32| {
            (
                (at, serving, full | 1 << station),
                when(full >> station & 1 == 0, 1.0 / f64::from(stations)),
            )
        };
        [server].into_iter().chain((0..stations).map(arrival))
    });
    let is_served = |(at, serving, _): (u32, bool, u32)| at == 0 && serving;
    let rewards = polling.values(|s| s.2 & 1 == 1 && !is_served(s));
    Model { goal: polling.set(is_served), time: 2.0, rewards, chain: polling.chain }
}
