//! Rule: the scans of one input share a pass, unless one needs the result of another.

use std::collections::{BTreeMap, BTreeSet};

use xcleave_static_analyzer::{LogicalPlan, SourceId, StageId, StageSink};

/// A scan that has no pass yet.
struct Unplanned {
    input: SourceId,
    /// The scans that must be over before it can start, and have no pass yet either.
    waits_for: BTreeSet<StageId>,
    /// The length of the longest chain of scans that it has waited for.
    depth: usize,
}

/// The input and the scans of each pass, in an order in which each pass needs only the results of earlier ones. The
/// scan that makes the changes of an update is in none of them.
///
/// An input whose scans can all start goes first, since it then needs no further pass. So if `a.xml` is both counted
/// and joined with `b.xml`, the count waits for the join's pass.
pub(super) fn share_passes(plan: &LogicalPlan) -> Vec<(SourceId, Vec<StageId>)> {
    let needs: Vec<_> = (0..plan.stages.len()).map(|stage| plan.needs(StageId(stage))).collect();
    let scans =
        plan.scans().filter(|&(stage, _)| !matches!(plan[stage].sink, StageSink::Changes(_)));
    let mut unplanned: BTreeMap<StageId, Unplanned> = scans
        .map(|(stage, scan)| {
            let waits_for = scans_behind(plan, &needs, stage);
            (stage, Unplanned { input: scan.source, waits_for, depth: 0 })
        })
        .collect();
    let mut passes = Vec::new();
    loop {
        let waiting = unplanned.values().filter(|scan| !scan.waits_for.is_empty());
        let inputs_with_waiting: BTreeSet<SourceId> = waiting.map(|scan| scan.input).collect();
        let rank = |(_, scan): &(&StageId, &Unplanned)| {
            (!scan.waits_for.is_empty(), inputs_with_waiting.contains(&scan.input), scan.depth)
        };
        // Scans that wait for each other get a pass each. The query raises an error when it reads one.
        let Some((&first, &Unplanned { input, .. })) = unplanned.iter().min_by_key(rank) else {
            return passes;
        };
        let shares = |&stage: &StageId, scan: &mut Unplanned| {
            stage == first || (scan.input == input && scan.waits_for.is_empty())
        };
        let planned: Vec<_> = unplanned.extract_if(.., shares).collect();
        for scan in unplanned.values_mut().filter(|scan| !scan.waits_for.is_empty()) {
            for (stage, earlier) in &planned {
                if scan.waits_for.remove(stage) {
                    scan.depth = scan.depth.max(earlier.depth + 1);
                }
            }
        }
        passes.push((input, planned.into_iter().map(|(stage, _)| stage).collect()));
    }
}

/// The scans whose results a stage reads, itself or through stages that are no scans.
fn scans_behind(
    plan: &LogicalPlan,
    needs: &[BTreeSet<StageId>],
    stage: StageId,
) -> BTreeSet<StageId> {
    let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(&needs[stage.0]));
    while let Some(&need) = pending.pop() {
        if seen.insert(need) && plan[need].scan.is_none() {
            pending.extend(&needs[need.0]);
        }
    }
    seen.retain(|&need| plan[need].scan.is_some());
    seen
}
