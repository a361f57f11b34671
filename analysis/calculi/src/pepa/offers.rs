//! PEPA's rules of cooperation and hiding, on a stack of the activities that parts of a system
//! offer.

use std::ops::Range;

use smallvec::SmallVec;
use stoklaim_markov::{Budget, Stop};

use crate::LabelId;
use crate::meter::Meter;

/// An action's number; the named ones come first, and `tau` last.
pub(super) type ActionIndex = u32;

/// Which actions a cooperation or a hiding names, by [`ActionIndex`].
pub(super) type ActionMask = [bool];

#[derive(Clone, Copy, Debug)]
pub(super) struct Activity {
    pub action: ActionIndex,
    /// The weight of a passive activity.
    pub rate: f64,
    pub passive: bool,
    /// Its label as it is written, and as `tau`.
    pub labels: [LabelId; 2],
}

/// Some copies of one part go to another local state. The caller gives the numbers their meaning.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shift {
    pub from: u32,
    pub to: u32,
    pub copies: u32,
    /// Which of the part's moves it is.
    pub choice: u32,
}

#[derive(Clone, Copy, Debug)]
enum Effect {
    One(Shift),
    Both(u32, u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Offer {
    pub activity: Activity,
    effect: u32,
}

/// Why some operands have no offers together.
pub(super) enum Setback {
    /// An operand offers this activity passively, and the same action actively too.
    Mixed(Activity),
    /// The budget ran out among the ways of doing this activity.
    Stopped(Stop, Activity),
}

#[derive(Default)]
pub(super) struct Offers {
    pub(super) stack: Vec<Offer>,
    effects: Vec<Effect>,
    shared: Vec<Offer>,
    /// The apparent rates on the two sides of a cooperation, by action; zero between cooperations.
    apparent: Vec<[Apparent; 2]>,
    pub(super) meter: Meter,
}

#[derive(Clone, Copy, Default)]
struct Apparent {
    rate: f64,
    passive: bool,
}

impl Apparent {
    #[inline]
    fn add(&mut self, activity: &Activity) -> bool {
        let is_consistent = self.rate == 0.0 || self.passive == activity.passive;
        *self = Apparent { rate: self.rate + activity.rate, passive: activity.passive };
        is_consistent
    }

    /// A passive rate is greater than every active one.
    #[inline]
    fn is_slower_than(self, other: Apparent) -> bool {
        if self.passive == other.passive { self.rate < other.rate } else { other.passive }
    }
}

fn mixed(offers: &[Offer], action: ActionIndex) -> Setback {
    let of_action =
        offers.iter().map(|offer| offer.activity).filter(|activity| activity.action == action);
    Setback::Mixed(
        of_action.max_by_key(|activity| activity.passive).expect("the action was offered"),
    )
}

impl Offers {
    pub(super) fn clear(&mut self) {
        self.stack.clear();
        self.effects.clear();
    }

    #[inline]
    fn effect(&mut self, effect: Effect) -> u32 {
        self.effects.push(effect);
        self.effects.len() as u32 - 1
    }

    #[inline]
    pub(super) fn push(&mut self, activity: Activity, shift: Shift) {
        let effect = self.effect(Effect::One(shift));
        self.stack.push(Offer { activity, effect });
    }

    #[inline]
    pub(super) fn shifts(&self, offer: &Offer, visit: &mut impl FnMut(Shift)) {
        self.walk(offer.effect, visit);
    }

    fn walk(&self, mut effect: u32, visit: &mut impl FnMut(Shift)) {
        loop {
            match self.effects[effect as usize] {
                Effect::One(shift) => return visit(shift),
                Effect::Both(left, right) => {
                    self.walk(right, visit);
                    effect = left;
                }
            }
        }
    }

    pub(super) fn hide(&mut self, start: usize, hidden: &ActionMask) {
        for Offer { activity, .. } in &mut self.stack[start..] {
            if hidden[activity.action as usize] {
                activity.action = hidden.len() as u32 - 1;
                activity.labels[0] = activity.labels[1];
            }
        }
    }

    /// Moves the offers of shared actions from `start..` to `self.shared`, and says how many stood
    /// before `middle`.
    #[inline]
    fn take_shared(&mut self, start: usize, middle: usize, shared: &ActionMask) -> usize {
        self.shared.clear();
        self.shared.extend_from_slice(&self.stack[start..]);
        let (own, others) = (&mut self.stack[start..], &mut self.shared[..]);
        let (mut kept, mut taken, mut on_left) = (0, 0, 0);
        // Each is written to both lists and counted in one, since a branch would be unpredictable.
        for index in 0..own.len() {
            let offer = own[index];
            let is_shared = usize::from(shared[offer.activity.action as usize]);
            (own[kept], others[taken]) = (offer, offer);
            (kept, taken) = (kept + 1 - is_shared, taken + is_shared);
            on_left += is_shared * usize::from(start + index < middle);
        }
        self.stack.truncate(start + kept);
        self.shared.truncate(taken);
        on_left
    }

    /// Replaces the offers of two operands, at `start..middle` and `middle..`, with those of their
    /// cooperation.
    pub(super) fn cooperate(
        &mut self,
        start: usize,
        middle: usize,
        shared: &ActionMask,
        budget: &Budget,
    ) -> Result<(), Setback> {
        let on_left = self.take_shared(start, middle, shared);
        let Offers { stack, effects, shared: taken, apparent, meter } = self;
        apparent.resize(shared.len(), Default::default());
        let (left, right) = taken.split_at(on_left);
        let mut result = Ok(());
        for (side, offers) in [left, right].into_iter().enumerate() {
            for Offer { activity, .. } in offers {
                if !apparent[activity.action as usize][side].add(activity) {
                    result = Err(mixed(offers, activity.action));
                }
            }
        }
        for first in left {
            let [of_left, of_right] = apparent[first.activity.action as usize];
            if of_right.rate == 0.0 {
                continue;
            }
            // The copy that the next cooperation takes counts too.
            let held = 2 * size_of_val(&stack[..]) + size_of_val(&effects[..]);
            if let Err(stop) = meter.tick(right.len(), held, budget) {
                result = Err(Setback::Stopped(stop, first.activity));
                break;
            }
            let right_leads = of_right.is_slower_than(of_left);
            for second in
                right.iter().filter(|second| second.activity.action == first.activity.action)
            {
                // The slower side's apparent rate cancels, which spares a rounding.
                let (leader, share) = match right_leads {
                    true => (second.activity, first.activity.rate / of_left.rate),
                    false => (first.activity, second.activity.rate / of_right.rate),
                };
                effects.push(Effect::Both(first.effect, second.effect));
                stack.push(Offer {
                    activity: Activity { rate: leader.rate * share, ..leader },
                    effect: effects.len() as u32 - 1,
                });
            }
        }
        for offer in taken.iter() {
            apparent[offer.activity.action as usize] = Default::default();
        }
        result
    }

    /// Turns the offers of an array's local states into the array's. Each group is the offers of
    /// one copy of a local state, with the number of its copies; together they are the top of the
    /// stack.
    pub(super) fn replicate(
        &mut self,
        groups: &[(Range<usize>, u32)],
        shared: &ActionMask,
        budget: &Budget,
    ) -> Result<(), Setback> {
        let Some(start) = groups.first().map(|(offers, _)| offers.start) else { return Ok(()) };
        if matches!(groups, [(_, 1)]) {
            return Ok(());
        }
        let actions = self.stack[start..].iter().map(|offer| offer.activity.action);
        let mut actions: SmallVec<[ActionIndex; 8]> =
            actions.filter(|&action| shared[action as usize]).collect();
        actions.sort_unstable();
        actions.dedup();
        let mut joint = Vec::new();
        for action in actions {
            joint.extend(self.all_together(groups, action, budget)?);
        }
        for (offers, copies) in groups {
            self.stack[offers.clone()]
                .iter_mut()
                .for_each(|offer| offer.activity.rate *= f64::from(*copies));
        }
        self.take_shared(start, start, shared);
        self.stack.extend(joint);
        Ok(())
    }

    /// The ways in which all copies do one action at once.
    fn all_together(
        &mut self,
        groups: &[(Range<usize>, u32)],
        action: ActionIndex,
        budget: &Budget,
    ) -> Result<Vec<Offer>, Setback> {
        let mut options = Vec::new();
        for (offers, copies) in groups {
            let own: Vec<Offer> = self.stack[offers.clone()]
                .iter()
                .filter(|offer| offer.activity.action == action)
                .copied()
                .collect();
            let mut apparent = Apparent::default();
            if !own.iter().all(|offer| apparent.add(&offer.activity)) {
                return Err(mixed(&own, action));
            }
            options.push((own, apparent, *copies));
        }
        if options.iter().any(|(own, ..)| own.is_empty()) {
            return Ok(Vec::new());
        }
        let slowest = options
            .iter()
            .reduce(|a, b| if b.1.is_slower_than(a.1) { b } else { a })
            .expect("there is a group");
        let activity = slowest.0[0].activity;
        let mut ways = vec![(slowest.1.rate, None)];
        for (own, _, copies) in &options {
            let mut extended = Vec::new();
            for way in ways {
                self.distribute(own, *copies, way, &mut extended, budget)
                    .map_err(|stop| Setback::Stopped(stop, activity))?;
            }
            ways = extended;
        }
        let offer = |(rate, effect): (f64, Option<u32>)| {
            Some(Offer { activity: Activity { rate, ..activity }, effect: effect? })
        };
        Ok(ways.into_iter().filter_map(offer).collect())
    }

    /// Extends a way with each split of some copies over their offers, by its multinomial
    /// probability.
    fn distribute(
        &mut self,
        offers: &[Offer],
        copies: u32,
        way: (f64, Option<u32>),
        ways: &mut Vec<(f64, Option<u32>)>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let held = ways.len() * 2 * size_of::<Offer>() + size_of_val(&self.effects[..]);
        self.meter.tick(4 + offers.len(), held, budget)?;
        let ([first, rest @ ..], 1..) = (offers, copies) else {
            ways.push(way);
            return Ok(());
        };
        let others: f64 = rest.iter().map(|offer| offer.activity.rate).sum();
        let (chance, against) = (
            first.activity.rate / (first.activity.rate + others),
            others / (first.activity.rate + others),
        );
        let mut arrangements = 1.0;
        for taking in (if rest.is_empty() { copies } else { 0 })..=copies {
            let probability =
                arrangements * chance.powi(taking as i32) * against.powi((copies - taking) as i32);
            arrangements *= f64::from(copies - taking) / f64::from(taking + 1);
            let mut effect = way.1;
            if let (Effect::One(shift), 1..) = (self.effects[first.effect as usize], taking) {
                let own = self.effect(Effect::One(Shift { copies: taking, ..shift }));
                effect =
                    Some(effect.map_or(own, |earlier| self.effect(Effect::Both(earlier, own))));
            }
            self.distribute(rest, copies - taking, (way.0 * probability, effect), ways, budget)?;
        }
        Ok(())
    }
}
