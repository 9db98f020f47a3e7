//! What `--dry-run` prints.

use xcleave::{Change, Changes};

use crate::output::counted;

/// A collection may have thousands of inputs. All are counted, but only the first changes are shown.
const MOST_SHOWN: usize = 10;

pub fn describe(inputs: &[Changes]) -> String {
    let (mut lines, mut shown, mut total) = (Vec::new(), 0, 0);
    for input in inputs.iter().filter(|input| !input.counts.is_empty()) {
        let counts: Vec<_> =
            input.counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
        lines.push(format!("{}: {}", input.input, counts.join(", ")));
        let first = input.first.iter().take(MOST_SHOWN.saturating_sub(shown));
        lines.extend(first.map(describe_change));
        shown += input.first.len();
        total += input.counts.iter().map(|(_, count)| count).sum::<u64>();
    }
    lines.push(format!("{}; nothing was written\n", counted(total, "change", "changes")));
    lines.join("\n")
}

fn describe_change(Change { kind, offset, old, new, .. }: &Change) -> String {
    let arrow = if old.is_empty() || new.is_empty() { "" } else { " -> " };
    format!("  {kind} at byte {offset}: {old}{arrow}{new}")
}
