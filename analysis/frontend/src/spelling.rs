//! The nearest of some names.

/// The candidate that `name` is most likely a slip for. The first wins a tie.
pub(crate) fn nearest<'a, T>(
    name: &str,
    candidates: impl Iterator<Item = (&'a str, T)>,
) -> Option<T> {
    let (length, letters, folded) = (name.chars().count(), letters_of(name), name.to_lowercase());
    // Any letter is one step from any other, so a single one can only be in the wrong case.
    let allowed = if length == 1 { 0 } else { (length / 3).clamp(1, 3) };
    // Each edit changes the length by one at most, and the set of letters by two. That rules out
    // most at once.
    let is_close = |candidate: &str| {
        candidate.chars().count().abs_diff(length) <= allowed
            && (letters_of(candidate) ^ letters).count_ones() as usize <= 2 * allowed
    };
    let scored = candidates.filter(|(candidate, _)| length <= 100 && is_close(candidate)).map(
        |(candidate, found)| {
            (strsim::osa_distance(&folded, &candidate.to_lowercase()), candidate, found)
        },
    );
    let near = scored.filter(|(distance, ..)| *distance <= allowed);
    near.min_by_key(|(distance, candidate, _)| (*distance, strsim::osa_distance(name, candidate)))
        .map(|(.., found)| found)
}

fn letters_of(name: &str) -> u64 {
    name.chars().flat_map(char::to_lowercase).fold(0, |set, letter| set | 1 << (letter as u32 % 64))
}

#[cfg(test)]
mod tests {
    fn nearest<'a>(name: &str, candidates: &[&'a str]) -> Option<&'a str> {
        super::nearest(name, candidates.iter().map(|&candidate| (candidate, candidate)))
    }

    #[test]
    fn finds_slips_but_not_strangers() {
        assert_eq!(nearest("G0", &["AF", "GO"]), Some("GO"));
        assert_eq!(nearest("sevrer", &["client", "server"]), Some("server"));
        assert_eq!(nearest("WORKER", &["walker", "Worker"]), Some("Worker"));
        assert_eq!(nearest("n", &["m", "N"]), Some("N"));
        assert_eq!(nearest("x", &["y"]), None);
        assert_eq!(nearest("missing", &["twice", "fine"]), None);
    }
}
