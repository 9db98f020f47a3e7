//! Suggests the name that was probably meant.

/// The end of a message: a suggestion if some candidate is near to `written`, and otherwise nothing.
///
/// A candidate is the text to compare and the text to show.
pub(super) fn did_you_mean(
    written: &str,
    candidates: impl Iterator<Item = (String, String)>,
) -> String {
    let written = written.to_lowercase();
    let tolerated = written.chars().count().div_ceil(3).min(4);
    let distances = candidates
        .map(|(name, shown)| (strsim::osa_distance(&written, &name.to_lowercase()), shown));
    let nearest = distances
        .filter(|(distance, _)| *distance <= tolerated)
        .min_by_key(|(distance, _)| *distance);
    nearest.map(|(_, shown)| format!("; did you mean {shown}?")).unwrap_or_default()
}
