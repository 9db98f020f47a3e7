//! Open and closed auctions. Amounts are in cents.

use super::pen::Pen;
use super::{Counts, prose};

/// The first users bid often, so that even in a large document some of them meet in one auction.
const REGULAR_BIDDERS: u64 = 64;

pub fn open(pen: &mut Pen, counts: &Counts, id: u64) {
    pen.put("<open_auction").identifier("id", "open_auction", id).put(">\n");
    let initial = price(pen);
    pen.field("initial", |pen| pen.money(initial));
    let reserve = initial * (120 + pen.random.exponential(200.0)) / 100;
    pen.optional_field("reserve", |pen| pen.money(reserve));
    let raised: u64 = (0..pen.random.exponential(5.5)).map(|_| bid(pen, counts)).sum();
    pen.field("current", |pen| pen.money(initial + raised));
    pen.optional_field("privacy", |pen| pen.any_of(&["Yes", "No"]));
    pen.reference("itemref", "item", item_of(counts, id));
    trader(pen, counts, "seller");
    annotation(pen, counts);
    terms(pen);
    pen.open("interval");
    pen.field("start", Pen::date);
    pen.field("end", Pen::date);
    pen.close("interval");
    pen.close("open_auction");
}

pub fn closed(pen: &mut Pen, counts: &Counts, index: u64) {
    pen.open("closed_auction");
    trader(pen, counts, "seller");
    trader(pen, counts, "buyer");
    pen.reference("itemref", "item", item_of(counts, counts.open_auctions + index));
    let price = price(pen);
    pen.field("price", |pen| pen.money(price));
    pen.field("date", Pen::date);
    terms(pen);
    annotation(pen, counts);
    pen.close("closed_auction");
}

/// Writes a bid, and gives its increase.
fn bid(pen: &mut Pen, counts: &Counts) -> u64 {
    let increase = 150 * (1 + pen.random.exponential(10.0));
    let bidders =
        if pen.random.percent(25) { counts.people.min(REGULAR_BIDDERS) } else { counts.people };
    pen.open("bidder");
    pen.field("date", Pen::date);
    pen.field("time", Pen::time);
    pen.any_reference("personref", "person", bidders);
    pen.field("increase", |pen| pen.money(increase));
    pen.close("bidder");
    increase
}

fn price(pen: &mut Pen) -> u64 {
    10 + pen.random.exponential(10_000.0)
}

fn trader(pen: &mut Pen, counts: &Counts, role: &str) {
    let id = pen.random.bell(counts.people);
    pen.reference(role, "person", id);
}

fn terms(pen: &mut Pen) {
    pen.field("quantity", Pen::quantity);
    let dutch = if pen.random.percent(3) { ", Dutch" } else { "" };
    pen.field("type", |pen| pen.any_of(&["Regular", "Featured"]).put(dutch));
}

fn annotation(pen: &mut Pen, counts: &Counts) {
    pen.open("annotation");
    pen.any_reference("author", "person", counts.people);
    prose::description(pen);
    pen.field("happiness", |pen| pen.any_number(1, 10, 1));
    pen.close("annotation");
}

/// The item of the auction with this number. Multiplying by a prime above any count permutes the items.
fn item_of(counts: &Counts, auction: u64) -> u64 {
    const PRIME: u128 = (1 << 61) - 1;
    (u128::from(auction) * PRIME % u128::from(counts.items)) as u64
}
