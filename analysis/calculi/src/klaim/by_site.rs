//! The steps of one site, found on just the part of the state that they look at.

use stoklaim_markov::prefetch;
use stoklaim_model::{Datum, Evaluated, SiteId};

use super::Klaim;
use super::lookup::View;
use super::moves::{Moves, Wants, slice};
use crate::census::{Census, Sought};
use crate::steps::Obstacle;
use crate::trajectory::{Contents, Shelf, SiteRules, SiteSurvey, Watch};
use crate::{Entry, Item, State, Template};

struct Watcher<'a> {
    contents: &'a Contents,
    watched: &'a mut Vec<Watch>,
    view: &'a mut State,
}

impl Watcher<'_> {
    fn watch(&mut self, watch: Watch) {
        // A list that is long has few repeats, which only cost time.
        if !self.watched.iter().rev().take(16).any(|known| *known == watch) {
            self.watched.push(watch);
            self.contents.add_to(self.view, watch);
        }
    }

    fn watch_needs(&mut self, needs: &[Entry]) {
        needs.iter().for_each(|need| self.watch(Watch::Item(need.item, need.copies)));
    }

    fn watch_census(&mut self, census: &Census) {
        let (site, sought) = match census {
            Census::Item(item) => return self.watch(Watch::Item(*item, u32::MAX)),
            Census::Matching { site, sought } => (site, sought),
        };
        if matches!(sought, Sought::Site | Sought::Team(_)) {
            self.watch(Watch::Shelf(Shelf::CreatedSites));
        }
        let place = match site {
            Template::Equal(place) if let Datum::Site(place) = place.datum() => Some(place),
            _ => None,
        };
        match (sought, place) {
            (Sought::Site, _) => {}
            (_, None) => self.watch(Watch::Everything),
            (Sought::Tuple(_), Some(place)) => self.watch(Watch::Shelf(Shelf::Tuples(place))),
            (Sought::Thread(_) | Sought::Team(_), Some(place)) => {
                self.watch(Watch::Shelf(Shelf::Threads(place)));
            }
        }
    }
}

impl View for Watcher<'_> {
    fn widen(&mut self, net: &Klaim, moves: &Moves) {
        let table = &net.table;
        for found in slice(&table.closed, &moves.closed) {
            prefetch(&table.changes, found.changes.start as usize);
            self.watch_needs(slice(&table.needs, &found.needs));
            slice(&table.clears, &found.clears).iter().for_each(|it| self.watch_census(it));
        }
        for open in slice(&table.open, &moves.open) {
            self.watch_needs(slice(&table.needs, &open.needs));
            match &open.wants {
                Wants::Tuple { site, .. } => self.watch(Watch::Shelf(Shelf::Tuples(*site))),
                Wants::Site { .. } | Wants::FreshSite(_) => {
                    self.watch(Watch::Shelf(Shelf::CreatedSites))
                }
                Wants::Count(census) => self.watch_census(census),
                Wants::Guard(functional, _) | Wants::Rate(functional, _) => {
                    functional.censuses(&mut |census| self.watch_census(census));
                }
            }
        }
    }

    fn state(&self) -> &[Entry] {
        self.view
    }
}

impl SiteRules for Klaim {
    fn anticipate(&self, item: Item) {
        self.items.anticipate(item);
        if let Some(moves) = self.table.of(item) {
            prefetch(&self.table.closed, moves.closed.start as usize);
        }
    }

    fn site_steps(
        &mut self,
        site: SiteId,
        contents: &Contents,
        survey: &mut SiteSurvey,
    ) -> Evaluated<()> {
        let SiteSurvey { steps, watched, threads, view } = survey;
        watched.clear();
        threads.clear();
        contents.add_to(threads, Watch::Shelf(Shelf::Threads(site)));
        view.clone_from(threads);
        self.table.make_room(self.items.count());
        let program = self.world.program.clone();
        for thread in threads.iter() {
            let moves = self.moves_of(&program, thread.item)?;
            self.grow(&program, &moves, &mut Watcher { contents, watched, view })?;
        }
        steps.clear();
        self.steps_of_threads(threads, view, steps, |_, _| {}).map_err(|obstacle| match obstacle {
            Obstacle::Error(error) => error,
            Obstacle::Unprepared => unreachable!("the threads have just been prepared"),
        })
    }
}
