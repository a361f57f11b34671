//! The size of a net's chain, and what was done to make it smaller.

use stoklaim_checker::{Budget, Checker, Exploration, Reduction};

use super::count;

pub struct Survey {
    pub chain: Exploration,
    pub reduction: Option<Reduction>,
}

impl Survey {
    pub fn new(checker: &mut Checker, cap: usize, budget: &Budget) -> Survey {
        let chain = checker.explore(cap, budget);
        Survey { chain, reduction: checker.reduction() }
    }

    /// Whether the chain, or the smaller one that stands for it, has been built whole.
    pub fn is_complete(&self) -> bool {
        self.chain.transitions.or(self.reduction.as_ref().and_then(|it| it.transitions)).is_some()
    }

    /// The full chain's states and transitions, as far as they are known. None unless it is
    /// complete.
    pub fn size(&self) -> Option<Vec<String>> {
        if let Some(transitions) = self.chain.transitions {
            return Some(vec![count(self.chain.states, "state"), count(transitions, "transition")]);
        }
        let reduction = self.reduction.as_ref().filter(|_| self.is_complete())?;
        let states = reduction.full_magnitude.map(|magnitude| about(magnitude, "states"));
        Some(vec![states.unwrap_or_else(|| "a chain whose size is not known".to_owned())])
    }

    /// Such as "reduced to 70 states: 4 sites of `worker` are interchangeable".
    pub fn symmetry(&self) -> Option<String> {
        let reduction = self.reduction.as_ref()?;
        let groups = format!("{} are interchangeable", listed(&reduction.groups));
        Some(match reduction.transitions {
            Some(_) => format!("reduced to {}: {groups}", count(reduction.states, "state")),
            None => format!("already reduced: {groups}"),
        })
    }
}

/// Two digits of a number that may be too large for a double.
fn about(magnitude: f64, things: &str) -> String {
    let exponent = (magnitude - 9.95f64.log10()).ceil();
    format!("about {:.1}e{exponent} {things}", 10f64.powf(magnitude - exponent))
}

fn listed(groups: &[String]) -> String {
    const MOST_NAMED: usize = 4;
    match groups {
        [] => String::new(),
        [only] => only.clone(),
        [named @ .., last] if groups.len() <= MOST_NAMED => {
            format!("{}, and {last}", named.join(", "))
        }
        _ => {
            let more = count(groups.len() - (MOST_NAMED - 1), "more group");
            format!("{}, and {more}", groups[..MOST_NAMED - 1].join(", "))
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_huge_size_has_two_digits() {
        let shown = [4.2e30f64, 9.97e17, 1e20].map(|it| super::about(it.log10(), "states"));
        assert_eq!(shown, ["about 4.2e30 states", "about 1.0e18 states", "about 1.0e20 states"]);
        assert_eq!(super::about(477.1213, "states"), "about 1.3e477 states");
    }
}
