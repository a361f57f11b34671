//! The steps of each site of a net, found again only when something that they depend on changes.

use smallvec::SmallVec;
use stoklaim_model::{Evaluated, SiteId};

use super::SumTree;
use super::contents::{Contents, Watch};
use crate::{Change, Item, LabelId, Rules, State, Steps};

pub trait SiteRules {
    /// Starts to fetch what the steps of a thread will need.
    fn anticipate(&self, item: Item);

    /// Finds the steps of the threads at one site, and what they depend on.
    fn site_steps(
        &mut self,
        site: SiteId,
        contents: &Contents,
        survey: &mut SiteSurvey,
    ) -> Evaluated<()>;
}

/// What finding the steps of one site takes and gives.
#[derive(Default)]
pub struct SiteSurvey {
    pub(crate) steps: Steps,
    /// All that they depend on, but for the site's own threads.
    pub(crate) watched: Vec<Watch>,
    pub(crate) threads: State,
    /// The part of the state that is watched.
    pub(crate) view: State,
}

#[derive(Default)]
#[repr(align(64))]
struct Site {
    /// Each with its rate, and the end of its changes.
    steps: SmallVec<[(LabelId, f64, u32); 2]>,
    changes: SmallVec<[Change; 6]>,
    is_stale: bool,
}

#[derive(Default)]
pub(super) struct Sites {
    pub contents: Contents,
    /// By site.
    all: Vec<Site>,
    pub rates: SumTree,
    stale: Vec<SiteId>,
    /// Those whose steps have been found again since this was last emptied.
    pub renewed: Vec<SiteId>,
    survey: SiteSurvey,
}

impl Sites {
    pub(super) fn change(&mut self, rules: &dyn Rules, change: Change) {
        self.contents.change(rules, change, |site| {
            if self.all.len() <= site.index() {
                self.all.resize_with(site.index() + 1, Site::default);
            }
            if !std::mem::replace(&mut self.all[site.index()].is_stale, true) {
                self.stale.push(site);
            }
        });
    }

    /// Returns about how much work it was.
    pub(super) fn renew(&mut self, rules: &mut dyn Rules) -> Evaluated<usize> {
        let mut work = 0;
        while let Some(&site) = self.stale.last() {
            rules.world_mut().evaluator.refuel();
            rules.by_site().expect("the rules have been asked").site_steps(
                site,
                &self.contents,
                &mut self.survey,
            )?;
            let SiteSurvey { steps, watched, view, .. } = &self.survey;
            steps.check(rules, view)?;
            let own = &mut self.all[site.index()];
            own.steps.clear();
            own.changes.clear();
            for step in steps.all() {
                own.changes.extend_from_slice(steps.changes(step));
                own.steps.push((step.label, step.rate, own.changes.len() as u32));
            }
            own.is_stale = false;
            self.rates.set(site.index(), steps.total_rate());
            watched.iter().for_each(|&watch| self.contents.watch(watch, site));
            self.stale.pop();
            self.renewed.push(site);
            work += 4 + view.len() + steps.all().len();
        }
        Ok(work)
    }

    pub(super) fn steps_at(&self, site: SiteId) -> impl Iterator<Item = (LabelId, f64, &[Change])> {
        self.all.get(site.index()).into_iter().flat_map(|Site { steps, changes, .. }| {
            steps.iter().scan(0, |start, &(label, rate, end)| {
                let start = std::mem::replace(start, end as usize);
                Some((label, rate, &changes[start..end as usize]))
            })
        })
    }
}
