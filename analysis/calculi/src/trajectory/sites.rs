//! The steps of each site of a net, found again only when something that they depend on changes.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Evaluated, SiteId};

use super::SumTree;
use super::contents::{Contents, Shelf, Watch};
use crate::{Change, Item, LabelId, Rules, State, Steps};

pub trait SiteRules {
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
struct Site {
    steps: Vec<(LabelId, f64, Range<usize>)>,
    changes: Vec<Change>,
    is_stale: bool,
}

/// The sites to tell, once, of the next change to something.
#[derive(Default)]
struct Watchers {
    sites: Vec<SiteId>,
    /// Of an item, the most copies that any of them can tell from more.
    level: u32,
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
    /// A watch on an item has the level 0 here.
    watchers: FxHashMap<Watch, Watchers>,
    watching: FxHashSet<(Watch, SiteId)>,
    survey: SiteSurvey,
}

impl Sites {
    pub(super) fn set_copies(&mut self, rules: &dyn Rules, item: Item, copies: u32) {
        let least = copies.min(self.contents.copies(item));
        let shelf = self.contents.set_copies(rules, item, copies);
        if let Shelf::Threads(site) = shelf {
            mark_stale(&mut self.all, &mut self.stale, site);
        }
        for watch in [Watch::Item(item, 0), Watch::Shelf(shelf), Watch::Everything] {
            let Some(watchers) = self.watchers.get_mut(&watch) else { continue };
            if least >= watchers.level {
                continue;
            }
            watchers.level = 0;
            for site in watchers.sites.drain(..) {
                self.watching.remove(&(watch, site));
                mark_stale(&mut self.all, &mut self.stale, site);
            }
        }
    }

    /// Returns how many steps it has found.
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
                let start = own.changes.len();
                own.changes.extend_from_slice(steps.changes(step));
                own.steps.push((step.label, step.rate, start..own.changes.len()));
            }
            own.is_stale = false;
            self.rates.set(site.index(), steps.total_rate());
            for &watch in watched {
                let (watch, level) = match watch {
                    Watch::Item(item, level) => (Watch::Item(item, 0), level),
                    other => (other, u32::MAX),
                };
                let watchers = self.watchers.entry(watch).or_default();
                watchers.level = watchers.level.max(level);
                if self.watching.insert((watch, site)) {
                    watchers.sites.push(site);
                }
            }
            self.stale.pop();
            self.renewed.push(site);
            work += 4 + view.len() + steps.all().len();
        }
        Ok(work)
    }

    pub(super) fn steps_at(
        &self,
        site: SiteId,
    ) -> impl Iterator<Item = (LabelId, f64, &[Change])> + Clone {
        let own = self.all.get(site.index()).into_iter();
        own.flat_map(|it| it.steps.iter().map(|step| (step.0, step.1, &it.changes[step.2.clone()])))
    }
}

fn mark_stale(all: &mut Vec<Site>, stale: &mut Vec<SiteId>, site: SiteId) {
    all.resize_with(all.len().max(site.index() + 1), Site::default);
    if !std::mem::replace(&mut all[site.index()].is_stale, true) {
        stale.push(site);
    }
}
