//! The file of `--stats`.

use xcleave::Report;

use crate::s3;

pub fn to_json(Report { stats, steps, .. }: &Report) -> serde_json::Value {
    let mut json = serde_json::json!({
        "strategy": stats.strategy,
        "passes": stats.passes,
        "parts": stats.parts,
        "parts_evaluated": stats.parts_evaluated,
        "parts_skipped": stats.parts_skipped,
        "parts_unpacked": stats.parts_unpacked,
        "parts_packed": stats.parts_packed,
        "parts_indexed": stats.parts_indexed,
        "index": stats.index.map(|strategy| strategy.to_string()),
        "index_parts_skipped": stats.index_parts_skipped,
        "index_bytes_saved": stats.index_bytes_saved,
        "index_bytes_read": stats.index_bytes_read,
        "index_records": stats.index_records,
        "partition_reused": stats.partition_reused,
        "bytes_read": stats.bytes_read,
        "bytes_spilled": stats.bytes_spilled,
        "seconds": stats.elapsed.as_secs_f64(),
    });
    if let Some(usage) = &stats.s3 {
        json["s3"] = s3::to_json(usage);
    }
    if !steps.is_empty() {
        json["steps"] = steps
            .iter()
            .map(|step| serde_json::json!({ "seconds": step.time.as_secs_f64() }))
            .collect();
    }
    json
}
