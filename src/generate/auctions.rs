//! Open and closed auctions. Amounts are in cents.

use super::writer::RandomWriter;
use super::{RecordCounts, prose};

/// The first users bid often, so that even in a large document some of them meet in one auction.
const REGULAR_BIDDERS: u64 = 64;

pub fn open(xml: &mut RandomWriter, counts: &RecordCounts, id: u64) {
    xml.put("<open_auction").identifier("id", "open_auction", id).put(">\n");
    let initial = price(xml);
    xml.field("initial", |xml| xml.money(initial));
    let reserve = initial * (120 + xml.random.exponential(200.0)) / 100;
    xml.optional_field("reserve", |xml| xml.money(reserve));
    let raised: u64 = (0..xml.random.exponential(5.5)).map(|_| bid(xml, counts)).sum();
    xml.field("current", |xml| xml.money(initial + raised));
    xml.optional_field("privacy", |xml| xml.any_of(&["Yes", "No"]));
    xml.reference("itemref", "item", item_of(counts, id));
    trader(xml, counts, "seller");
    annotation(xml, counts);
    terms(xml);
    xml.open("interval");
    xml.field("start", RandomWriter::date);
    xml.field("end", RandomWriter::date);
    xml.close("interval");
    xml.close("open_auction");
}

pub fn closed(xml: &mut RandomWriter, counts: &RecordCounts, index: u64) {
    xml.open("closed_auction");
    trader(xml, counts, "seller");
    trader(xml, counts, "buyer");
    xml.reference("itemref", "item", item_of(counts, counts.open_auctions + index));
    let price = price(xml);
    xml.field("price", |xml| xml.money(price));
    xml.field("date", RandomWriter::date);
    terms(xml);
    annotation(xml, counts);
    xml.close("closed_auction");
}

/// Writes a bid, and gives its increase.
fn bid(xml: &mut RandomWriter, counts: &RecordCounts) -> u64 {
    let increase = 150 * (1 + xml.random.exponential(10.0));
    let bidders =
        if xml.random.percent(25) { counts.people.min(REGULAR_BIDDERS) } else { counts.people };
    xml.open("bidder");
    xml.field("date", RandomWriter::date);
    xml.field("time", RandomWriter::time);
    xml.any_reference("personref", "person", bidders);
    xml.field("increase", |xml| xml.money(increase));
    xml.close("bidder");
    increase
}

fn price(xml: &mut RandomWriter) -> u64 {
    10 + xml.random.exponential(10_000.0)
}

fn trader(xml: &mut RandomWriter, counts: &RecordCounts, role: &str) {
    let id = xml.random.bell(counts.people);
    xml.reference(role, "person", id);
}

fn terms(xml: &mut RandomWriter) {
    xml.field("quantity", RandomWriter::quantity);
    let dutch = if xml.random.percent(3) { ", Dutch" } else { "" };
    xml.field("type", |xml| xml.any_of(&["Regular", "Featured"]).put(dutch));
}

fn annotation(xml: &mut RandomWriter, counts: &RecordCounts) {
    xml.open("annotation");
    xml.any_reference("author", "person", counts.people);
    prose::description(xml);
    xml.field("happiness", |xml| xml.any_number(1, 10, 1));
    xml.close("annotation");
}

/// The item of the auction with this number. Multiplying by a prime above any count permutes the items.
fn item_of(counts: &RecordCounts, auction: u64) -> u64 {
    const PRIME: u128 = (1 << 61) - 1;
    (u128::from(auction) * PRIME % u128::from(counts.items)) as u64
}
