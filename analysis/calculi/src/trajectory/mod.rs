//! The state of a random run, and its steps.
//!
//! A small system finds all its steps anew in each state. In a net of many sites a step changes
//! little, so each site keeps its steps and knows what they depend on, and a [`SumTree`] over the
//! sites draws the next one. This is Gillespie's direct method, with a dependency graph that is
//! built as the run goes.

mod contents;
mod sites;
mod sum_tree;

use stoklaim_model::{Evaluated, SiteId};

pub(crate) use self::contents::{Contents, Shelf, Watch};
use self::sites::Sites;
pub(crate) use self::sites::{SiteRules, SiteSurvey};
pub use self::sum_tree::SumTree;
use crate::state::{difference, merge};
use crate::{Change, Entry, LabelId, Rules, State, Steps};

/// With fewer sites than this, keeping track costs more than it saves.
const FEWEST_SITES: usize = 32;

pub struct Trajectory {
    start: State,
    /// By site, it is out of date unless `is_listed`.
    state: State,
    is_listed: bool,
    by_site: Option<Box<Sites>>,
    /// Of the whole state, while it is not kept by site.
    steps: Steps,
    has_steps: bool,
    spare: State,
    changes: Vec<Change>,
}

impl Trajectory {
    /// The state must be plain. Every later call must be given the same rules.
    pub fn new(rules: &mut dyn Rules, start: &[Entry]) -> Trajectory {
        let has_many_sites = rules.fixed_sites().len() >= FEWEST_SITES;
        let by_site = (has_many_sites && rules.by_site().is_some()).then(|| {
            let mut sites = Box::<Sites>::default();
            for &Entry { item, copies } in start {
                sites.change(rules, Change { item, by: copies as i32 });
            }
            sites.contents.take_undoing().for_each(drop);
            sites
        });
        Trajectory {
            start: start.to_vec(),
            state: start.to_vec(),
            is_listed: true,
            by_site,
            steps: Steps::default(),
            has_steps: false,
            spare: State::new(),
            changes: Vec::new(),
        }
    }

    /// Whether a step costs only what it changes, for as long as nobody asks for the whole state.
    pub fn is_by_site(&self) -> bool {
        self.by_site.is_some()
    }

    pub fn state(&mut self) -> &[Entry] {
        if let Some(sites) = self.by_site.as_ref().filter(|_| !self.is_listed) {
            self.state.clear();
            sites.contents.add_to(&mut self.state, Watch::Everything);
            self.is_listed = true;
        }
        &self.state
    }

    /// What the last step or restart has done to the state, with each item once.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Goes back to the start.
    pub fn restart(&mut self, rules: &dyn Rules) {
        self.changes.clear();
        if let Some(sites) = &mut self.by_site {
            self.changes.extend(sites.contents.take_undoing());
        } else {
            self.changes = difference(&self.state, &self.start);
        }
        self.apply(rules);
        if let Some(sites) = &mut self.by_site {
            sites.contents.take_undoing().for_each(drop);
        }
    }

    /// Finds the steps of the state, if that has not been done. Returns about how much work it was.
    pub fn find_steps(&mut self, rules: &mut dyn Rules) -> Evaluated<usize> {
        if let Some(sites) = &mut self.by_site {
            return sites.renew(rules);
        }
        if self.has_steps {
            return Ok(0);
        }
        self.steps.find(rules, &self.state)?;
        self.has_steps = true;
        Ok(4 + self.steps.all().len() + rules.world().evaluator.spent())
    }

    /// The steps must have been found.
    pub fn total_rate(&self) -> f64 {
        self.by_site.as_ref().map_or_else(|| self.steps.total_rate(), |sites| sites.rates.total())
    }

    /// Takes the step in which a point between 0 and the total rate falls. The total must not be 0.
    pub fn take(&mut self, rules: &mut dyn Rules, point: f64) -> LabelId {
        let (label, changes) = match &mut self.by_site {
            Some(sites) => {
                sites.renewed.clear();
                let (site, point) = sites.rates.locate(point);
                let site = SiteId(site as u32);
                // Each of these is a miss in the cache, and they had better overlap.
                sites.contents.anticipate_site(site);
                let (label, changes) = step_at(sites.steps_at(site), point);
                changes.iter().for_each(|change| sites.contents.anticipate(change.item));
                if let Some(rules) = rules.by_site() {
                    changes.iter().for_each(|change| rules.anticipate(change.item));
                }
                (label, changes)
            }
            None => {
                let all = self.steps.all().iter();
                step_at(all.map(|step| (step.label, step.rate, self.steps.changes(step))), point)
            }
        };
        changes.clone_into(&mut self.changes);
        self.apply(rules);
        label
    }

    fn apply(&mut self, rules: &dyn Rules) {
        let Some(sites) = &mut self.by_site else {
            self.spare.clear();
            merge(&self.state, &self.changes, |entry| self.spare.push(entry));
            std::mem::swap(&mut self.state, &mut self.spare);
            self.has_steps = false;
            return;
        };
        for &change in &self.changes {
            sites.change(rules, change);
        }
        self.is_listed = false;
    }

    /// By site: those whose steps have been found anew since the last step was taken.
    pub fn renewed_sites(&self) -> &[SiteId] {
        self.by_site.as_ref().map_or(&[], |sites| &sites.renewed)
    }

    /// By site: the label, the rate and the changes of each step of a site's threads.
    pub fn steps_at(&self, site: SiteId) -> impl Iterator<Item = (LabelId, f64, &[Change])> {
        self.by_site.iter().flat_map(move |sites| sites.steps_at(site))
    }
}

/// The last step takes a point that rounding has carried past them all.
fn step_at<'a>(
    steps: impl Iterator<Item = (LabelId, f64, &'a [Change])>,
    mut point: f64,
) -> (LabelId, &'a [Change]) {
    let mut winner = None;
    for (label, rate, changes) in steps {
        winner = Some((label, changes));
        point -= rate;
        if point < 0.0 {
            break;
        }
    }
    winner.expect("a state with a rate has a step")
}
