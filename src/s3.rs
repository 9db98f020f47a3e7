//! A run's connection to S3, and what using it costs.

use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;
use xcleave_xml::storage::{Remote, Traffic};

use crate::Error;

/// A variable of AWS with one of these in its name holds a secret, or tells where to get one.
const SECRET_WORDS: [&str; 7] =
    ["AUTH", "CREDENTIAL", "EXTERNAL_ID", "KEY", "PASS", "SECRET", "TOKEN"];

/// Providers charge by the binary gigabyte.
const GIGABYTE: f64 = (1_u64 << 30) as f64;

/// Whether a query must not read this variable. Some systems ignore the case of a name.
pub fn is_secret(name: &str) -> bool {
    let upper = name.to_ascii_uppercase();
    // The URL of a proxy or a server may have a password in it.
    let has_password =
        || std::env::var(name).is_ok_and(|value| value.contains(':') && value.contains('@'));
    (upper.contains("AWS_") || upper.starts_with("AMAZON_"))
        && (SECRET_WORDS.iter().any(|word| upper.contains(word)) || has_password())
}

/// A connection to S3 that counts its own requests. It costs nothing until it is used.
pub fn remote() -> Remote {
    #[cfg(feature = "s3")]
    return Remote::new(xcleave_s3::S3::default());
    #[cfg(not(feature = "s3"))]
    Remote::default()
}

/// What a provider charges, in any one currency.
///
/// The defaults are in US dollars, for S3 Standard used from within its region, and leave the machine out.
///
/// ```
/// let prices: xcleave::Prices = "egress=0.09, machine=0.34".parse()?;
/// assert_eq!((prices.egress, prices.get), (0.09, xcleave::Prices::default().get));
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prices {
    /// For 1,000 requests that read an object or ask for its version.
    pub get: f64,
    /// For 1,000 requests that write or list.
    pub put: f64,
    /// For each GiB that is downloaded.
    pub egress: f64,
    /// For each hour of the run.
    pub machine: f64,
    /// For keeping one GiB for a month.
    pub storage: f64,
}

impl Default for Prices {
    fn default() -> Prices {
        Prices { get: 0.0004, put: 0.005, egress: 0.0, machine: 0.0, storage: 0.023 }
    }
}

impl FromStr for Prices {
    type Err = Error;

    /// Reads `NAME=PRICE` pairs with commas between them. What is left out keeps its default.
    fn from_str(text: &str) -> Result<Prices, Error> {
        const UNKNOWN_PRICE: &str =
            "names no price: there are get, put, egress, machine and storage";
        let mut prices = Prices::default();
        for pair in text.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let refuse = |why: &str| Err(Error::usage(format!("`{}` {why}", pair.escape_debug())));
            let Some((name, number)) = pair.split_once('=') else {
                return refuse("is not NAME=PRICE, as in egress=0.09");
            };
            let price = match name.trim() {
                "get" => &mut prices.get,
                "put" => &mut prices.put,
                "egress" => &mut prices.egress,
                "machine" => &mut prices.machine,
                "storage" => &mut prices.storage,
                _ => return refuse(UNKNOWN_PRICE),
            };
            match number.trim().parse::<f64>() {
                Ok(number) if number.is_finite() && number >= 0.0 => *price = number,
                _ => return refuse("needs a number from 0, as in 0.09"),
            }
        }
        Ok(prices)
    }
}

/// What a run has asked of S3, for its inputs, its outputs and its cache. Each retry counts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct S3Usage {
    /// All requests. Those that remove something are in neither of the two kinds below.
    pub requests: u64,
    /// Those that read an object or ask for its version.
    pub get_requests: u64,
    /// Those that write or list.
    pub put_requests: u64,
    /// The bytes received.
    pub bytes_downloaded: u64,
    /// The bytes sent.
    pub bytes_uploaded: u64,
    /// An estimate, from the run's [`Prices`].
    pub cost: Cost,
}

/// The cost of a run, by the model of AMADA (Camacho-Rodríguez, 2014, section 3.3).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The sum of the next three.
    pub total: f64,
    /// For the requests.
    pub requests: f64,
    /// For the bytes downloaded.
    pub egress: f64,
    /// For the time.
    pub machine: f64,
    /// For each month that the bytes uploaded are kept.
    pub storage_per_month: f64,
}

impl S3Usage {
    /// `None` if there was no request.
    pub(crate) fn of(traffic: Traffic, elapsed: Duration, prices: &Prices) -> Option<S3Usage> {
        let Traffic { gets, puts, deletes, downloaded, uploaded } = traffic;
        let requests = (gets as f64 * prices.get + puts as f64 * prices.put) / 1000.0;
        let egress = downloaded as f64 / GIGABYTE * prices.egress;
        let machine = elapsed.as_secs_f64() / 3600.0 * prices.machine;
        let storage_per_month = uploaded as f64 / GIGABYTE * prices.storage;
        let total = requests + egress + machine;
        let usage = S3Usage {
            requests: gets + puts + deletes,
            get_requests: gets,
            put_requests: puts,
            bytes_downloaded: downloaded,
            bytes_uploaded: uploaded,
            cost: Cost { total, requests, egress, machine, storage_per_month },
        };
        (usage.requests > 0).then_some(usage)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_price_applies_to_its_own_figure() {
        let prices = "get=2,put=30, egress = 400,machine=5000,storage=6,".parse().unwrap();
        let traffic =
            Traffic { gets: 500, puts: 2000, deletes: 7, downloaded: 1 << 29, uploaded: 3 << 30 };
        let usage = S3Usage::of(traffic, Duration::from_secs(1800), &prices).unwrap();
        let expected = Cost {
            total: 2761.0,
            requests: 61.0,
            egress: 200.0,
            machine: 2500.0,
            storage_per_month: 18.0,
        };
        assert_eq!((usage.requests, usage.cost), (2507, expected));
        assert_eq!(S3Usage::of(Traffic::default(), Duration::from_secs(1), &prices), None);
    }

    #[test]
    fn wrong_prices_are_refused() {
        for text in ["get", "gets=1", "get=", "get=-1", "get=NaN", "get=inf", "get=$1", "get=0,09"]
        {
            assert!(text.parse::<Prices>().is_err(), "{text}");
        }
    }
}
