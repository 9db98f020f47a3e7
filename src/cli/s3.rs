//! The prices of S3, and its figures in `--stats`.

use serde_json::{Value, json};
use xcleave::{Prices, S3Usage};

use crate::failure::Failure;

const PRICES_VARIABLE: &str = "XCLEAVE_PRICES";

/// Those in the environment, or else the defaults.
pub fn prices_from_environment() -> Result<Prices, Failure> {
    let text = std::env::var(PRICES_VARIABLE).unwrap_or_default();
    text.parse().map_err(|why| Failure::Usage(format!("in {PRICES_VARIABLE}, {why}")))
}

pub fn to_json(usage @ S3Usage { cost, .. }: &S3Usage) -> Value {
    json!({
        "requests": usage.requests,
        "get_requests": usage.get_requests,
        "put_requests": usage.put_requests,
        "bytes_downloaded": usage.bytes_downloaded,
        "bytes_uploaded": usage.bytes_uploaded,
        "cost": {
            "total": cost.total,
            "requests": cost.requests,
            "egress": cost.egress,
            "machine": cost.machine,
            "storage_per_month": cost.storage_per_month,
        },
    })
}
