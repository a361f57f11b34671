//! The actions that a thread with [counters](crate::counters) may do: `busy`, and `out`, `in` and
//! `read` of tuples that it names in full, at the net's own sites.

use stoklaim_model::{Action, Code, InstanceId, SiteId, Term, TermId, Value, Verb};

use super::Klaim;
use super::ledger::Ledger;
use super::moves::MoveTable;
use super::resolve::Resolver;
use crate::counters::{Effect, Host, is_process};
use crate::locality::Chances;
use crate::threads::Thread;
use crate::{Act, Change, Item, Template, World};

fn certain<T>(mut ways: Chances<T>) -> Option<T> {
    ways.pop().filter(|(_, chance)| ways.is_empty() && *chance == 1.0).map(|(way, _)| way)
}

impl Host for Klaim {
    fn thread_item(&mut self, site: Option<SiteId>, process: InstanceId) -> Item {
        let place = site.and_then(|site| self.fixed_place(site));
        self.items.thread(place.expect("it runs at a site of the net"), Thread::plain(process))
    }

    fn effect(
        &mut self,
        site: Option<SiteId>,
        code: Code,
        frame: &mut [Value],
        prefix: TermId,
    ) -> Option<Effect> {
        let Term::Prefix { action, .. } = &code.body[prefix] else { return None };
        let source = site?;
        let environment = self.items.place(self.fixed_place(source)?).environment;
        if code.body.is_busy(action) {
            let act = Act::Located { source, verb: Verb::Eval, target: source };
            let label = self.world.add_label(code, prefix, act, &[self.nil]);
            return Some(Effect { label, needs: Vec::new(), changes: Vec::new() });
        }
        let mut ledger = Ledger::default();
        let mut label = None;
        for part in action.parts() {
            let evaluator = &mut self.world.evaluator;
            let mut resolver = Resolver { evaluator, code, frame, environment };
            let target = certain(resolver.targets(part.target()?).ok()?)?;
            let (verb, fields) = match part {
                Action::Out { fields, .. } => (Verb::Out, certain(resolver.tuples(fields).ok()?)?),
                Action::Retrieve { template, keeps, .. } => {
                    let template = certain(resolver.templates(template).ok()?)?;
                    (if *keeps { Verb::Read } else { Verb::In }, Template::literals(&template)?)
                }
                _ => return None,
            };
            if self.fixed_place(target).is_none() || fields.iter().copied().any(is_process) {
                return None;
            }
            let tuple = self.items.tuple(target, &fields);
            if verb != Verb::Out && !ledger.require(self, tuple) {
                return None;
            }
            match verb {
                Verb::Out => ledger.changes.push(Change::add(tuple)),
                Verb::In => ledger.changes.push(Change::remove(tuple)),
                _ => {}
            }
            let act = Act::Located { source, verb, target };
            label = Some(self.world.join_label(label, code, prefix, act, &fields));
        }
        Some(Effect {
            label: label?,
            needs: ledger.needs.to_vec(),
            changes: ledger.changes.to_vec(),
        })
    }

    fn with_world(&self, world: World) -> Option<Klaim> {
        let mut net = Klaim {
            world,
            items: self.items.clone(),
            table: MoveTable::default(),
            sites: self.sites.clone(),
            fixed_places: self.fixed_places.clone(),
            created_names: self.created_names.clone(),
            ..*self
        };
        if net.shares_rates {
            net.renew_site_rates()?;
        }
        Some(net)
    }
}
