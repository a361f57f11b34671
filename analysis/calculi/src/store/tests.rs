use std::collections::HashMap;

use super::*;
use crate::state::changed;
use crate::{Change, Item};

/// Walks at random among ever more items and copies, so that states of every form are met again in
/// later ones.
#[test]
fn a_state_keeps_its_number_and_content_as_the_form_changes() {
    for (most_items, most_copies) in [(5, i32::MAX / 4096), (40, 9), (200, 1), (400, 300)] {
        let (mut store, mut seed) = (Store::default(), 1u64);
        let mut below = |limit: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % limit
        };
        let (mut packed, mut source) = (Packed::default(), Source::default());
        let (mut states, mut numbers) = (vec![State::new()], HashMap::from([(State::new(), 0)]));
        store.reset(&mut packed);
        assert!(packed.push(&[]));
        store.insert_all(&packed, 0..1, |_, number| assert_eq!(number, 0));
        for round in 0..4000 {
            let from = below(states.len());
            let change = match states[from].get(below(2 * states[from].len() + 1)) {
                Some(entry) => Change { item: entry.item, by: -(entry.copies as i32) },
                None => Change {
                    item: Item(below(1 + round * most_items / 4000) as u32),
                    by: 1 + below(1 + round * most_copies as usize / 4000) as i32,
                },
            };
            let target = changed(&states[from], vec![change]);
            for attempt in 0.. {
                store.copy(from..from + 1, &mut packed);
                source.load(&packed, 0);
                assert_eq!(source.state, states[from]);
                store.reset(&mut packed);
                if packed.push_changed(&source, &[change]) {
                    break;
                }
                assert_eq!(attempt, 0, "room was made for {target:?}");
                store.make_room(&target);
            }
            let expected = *numbers.entry(target.clone()).or_insert_with(|| {
                states.push(target);
                states.len() as u32 - 1
            });
            store.insert_all(&packed, 0..1, |_, number| assert_eq!(number, expected));
        }
        assert!(
            store.older.len() >= 3 && store.len() < 3900,
            "{} segments of {}",
            store.older.len(),
            store.len()
        );
        assert_eq!(store.current.form.0.is_none(), most_items == 400);

        let is_seen = |item: &Item| item.0 % 50 == 1;
        let seen = |state: usize| {
            states[state].iter().filter(|entry| is_seen(&entry.item)).collect::<Vec<_>>()
        };
        let observe = |items: &mut Vec<Item>| {
            items.retain(is_seen);
            true
        };
        let Some(twins) = store.twins(observe) else {
            assert_eq!(most_items, 400);
            continue;
        };
        for (state, twin) in twins.iter().map(|&twin| twin as usize).enumerate() {
            assert!(twin <= state && twins[twin] as usize == twin && seen(twin) == seen(state));
        }
        assert!(
            (0..).zip(&twins).filter(|&(state, &twin)| twin < state).count() > states.len() / 4
        );
    }
}
