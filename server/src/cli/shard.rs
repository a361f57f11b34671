//! `--shard K/N`: which part of the work is this run's.
//!
//! Every shard goes through the same formulas and points in the same order, and takes each N-th.
//! Neighbouring points cost about the same, so the shares do too.

use std::str::FromStr;

#[derive(Clone, Copy)]
pub struct Shard {
    /// From 0.
    own: u64,
    count: u64,
    dealt: u64,
}

impl Shard {
    pub const WHOLE: Shard = Shard { own: 0, count: 1, dealt: 0 };

    /// Deals the next piece of work, and says whether this shard gets it.
    pub fn takes_next(&mut self) -> bool {
        let turn = self.dealt % self.count;
        self.dealt += 1;
        turn == self.own
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let number = |text: &str| text.trim().parse::<u64>().ok();
        let parts = text.split_once('/').and_then(|(own, count)| number(own).zip(number(count)));
        match parts {
            Some((own, count)) if (1..=count).contains(&own) => {
                Ok(Shard { own: own - 1, count, dealt: 0 })
            }
            _ => Err("expected K/N with K from 1 to N, such as 2/8"),
        }
    }
}
