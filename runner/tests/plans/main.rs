//! Snapshots of the logical and the physical plans that queries get. `UPDATE_EXPECT=1` rewrites those that are printed.

mod cached;
mod printed;
mod strategies;

use xcleave_runner::{Explanation, Input, Job, Settings, Sources};
use xcleave_xquery::{Inputs, compile};

fn job(query: &str, input: Input, settings: &Settings) -> Job {
    let program =
        compile(query, &Default::default()).unwrap_or_else(|error| panic!("{query}: {error}"));
    let sources = Sources::open(vec![input], settings).unwrap();
    Job::new(program, Inputs::default(), sources, settings).unwrap()
}

/// The plans for a stream, without a cache.
fn explain(query: &str) -> Explanation {
    let input = Input::Reader { name: "shop.xml".into(), reader: Box::new(&b"<shop/>"[..]) };
    job(query, input, &Settings::default()).explain()
}
