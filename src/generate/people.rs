//! The users of the site. Names are made up, and hosts lie in a reserved domain.

use super::Counts;
use super::pen::Pen;
use super::words::{
    CITIES, COUNTRIES, GIVEN_NAMES, HOSTS, PROVINCES, SURNAME_ENDS, SURNAME_MIDDLES, SURNAME_STARTS,
};

struct Surname([&'static str; 3]);

impl Surname {
    fn any(pen: &mut Pen) -> Surname {
        Surname(
            [SURNAME_STARTS, SURNAME_MIDDLES, SURNAME_ENDS]
                .map(|syllables| *pen.random.pick(syllables)),
        )
    }

    fn write<'p, 'w>(&self, pen: &'p mut Pen<'w>) -> &'p mut Pen<'w> {
        self.0.iter().fold(pen, |pen, syllable| pen.put(syllable))
    }

    fn full_name<'p, 'w>(&self, pen: &'p mut Pen<'w>) -> &'p mut Pen<'w> {
        self.write(pen.any_of(GIVEN_NAMES).put(" "))
    }

    fn mail_address<'p, 'w>(&self, pen: &'p mut Pen<'w>) -> &'p mut Pen<'w> {
        self.write(pen.put("mailto:")).put("@").any_of(HOSTS).put(".test")
    }
}

/// The sender or the receiver of a mail.
pub fn correspondent<'p, 'w>(pen: &'p mut Pen<'w>) -> &'p mut Pen<'w> {
    let surname = Surname::any(pen);
    surname.mail_address(surname.full_name(pen).put(" "))
}

pub fn country<'p, 'w>(pen: &'p mut Pen<'w>) -> &'p mut Pen<'w> {
    if pen.random.percent(75) { pen.put("United States") } else { pen.any_of(COUNTRIES) }
}

pub fn person(pen: &mut Pen, counts: &Counts, id: u64) {
    let surname = Surname::any(pen);
    pen.put("<person").identifier("id", "person", id).put(">\n");
    pen.field("name", |pen| surname.full_name(pen));
    pen.field("emailaddress", |pen| surname.mail_address(pen));
    pen.optional_field("phone", |pen| {
        pen.put("+")
            .any_number(0, 230, 1)
            .put(" (")
            .any_number(10, 999, 1)
            .put(") ")
            .any_number(0, 99_999_999, 8)
    });
    if pen.random.percent(50) {
        address(pen);
    }
    pen.optional_field("homepage", |pen| {
        surname.write(pen.put("http://www.").any_of(HOSTS).put(".test/~"))
    });
    pen.optional_field("creditcard", |pen| {
        ["", " ", " ", " "].iter().fold(pen, |pen, gap| pen.put(gap).any_number(1000, 9999, 4))
    });
    if pen.random.percent(50) {
        profile(pen, counts);
    }
    if pen.random.percent(50) {
        pen.open("watches");
        for _ in 0..pen.random.exponential(4.5) {
            pen.any_reference("watch", "open_auction", counts.open_auctions);
        }
        pen.close("watches");
    }
    pen.close("person");
}

fn address(pen: &mut Pen) {
    let street = Surname::any(pen);
    pen.open("address");
    pen.field("street", |pen| street.write(pen.any_number(1, 99, 1).put(" ")).put(" St"));
    pen.field("city", |pen| pen.any_of(CITIES));
    pen.field("country", country);
    pen.optional_field("province", |pen| pen.any_of(PROVINCES));
    pen.field("zipcode", |pen| pen.any_number(3, 39, 1));
    pen.close("address");
}

fn profile(pen: &mut Pen, counts: &Counts) {
    // A bell around 40,000 dollars, cut off at the least income.
    let income = pen.random.bell(20_000_000).saturating_sub(6_000_000).max(990_000);
    pen.put("<profile income=\"").money(income).put("\">\n");
    for _ in 0..pen.random.exponential(3.5) {
        pen.any_reference("interest", "category", counts.categories);
    }
    pen.optional_field("education", |pen| {
        pen.any_of(&["High School", "College", "Graduate School", "Other"])
    });
    pen.optional_field("gender", |pen| pen.any_of(&["female", "male"]));
    pen.field("business", |pen| pen.any_of(&["Yes", "No"]));
    let age = pen.random.bell(100).saturating_sub(20).max(18);
    pen.optional_field("age", |pen| pen.number(age));
    pen.close("profile");
}
