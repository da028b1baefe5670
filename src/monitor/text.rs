//! Views from text, and groups to text.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use arrayvec::{ArrayString, ArrayVec};

use super::MAX_VIEWS;
use super::view::{Fields, Filter, MAX_TEXT_LEN, Prefix, Rule, View};
use super::words::{self, FLAGS_SHIFT, PROTO, PROTO_SHIFT, TCP};
use crate::error::{Error, Result, ensure};
use crate::flow::{FlowKey, IPV4_KEY_LEN};
use crate::unit::Unit;

pub(super) const TOO_MANY_VIEWS: Error = Error::invalid(c"views: there must be 1 to 16");
const TCP_FLAGS: [&str; 8] = ["fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr"];

impl View {
    /// Parses 1 to [`MAX_VIEWS`] views that `;` separates.
    pub fn parse_list(text: &str) -> Result<Vec<Self>> {
        let mut views = ArrayVec::new();
        parse_into(text, &mut views).map(|()| views.to_vec())
    }

    /// The group of `key` for people to read, such as `dst 192.0.2.0/24 dport 443`. A whole flow
    /// reads as its [`FlowKey`] does.
    pub fn format(&self, key: &FlowKey) -> impl fmt::Display + use<> {
        GroupText { fields: self.rule.fields, key: words::to_key(&self.rule.group(key)) }
    }
}

/// Fills an empty list in place, since each move of one would take 4 KiB more of the stack.
pub(super) fn parse_into(text: &str, views: &mut ArrayVec<View, MAX_VIEWS>) -> Result<()> {
    for view in text.split(';').filter(|view| !view.trim().is_empty()) {
        views.try_push(view.parse()?).map_err(|_| TOO_MANY_VIEWS)?;
    }
    ensure(!views.is_empty(), TOO_MANY_VIEWS)
}

impl FromStr for View {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        ensure(
            !text.contains(';'),
            Error::invalid(c"views: `;` separates views, and one is wanted"),
        )?;
        let text = tidied(text)?;
        let (mut fields, mut unit, mut distinct) = (None, None, None);
        let (mut protocol, mut flags, mut both) = (None, None, None);
        for part in text.split_whitespace() {
            match part.split_once('=') {
                None if part == "both" => once(&mut both, (), c"views: both is given twice"),
                None => once(
                    &mut fields,
                    parse_fields(part, UNKNOWN_FIELD)?,
                    c"views: join the fields with commas, and separate views with `;`",
                ),
                Some(("by", name)) => {
                    once(&mut unit, parse_unit(name)?, c"views: by= is given twice")
                }
                Some(("distinct", names)) => once(
                    &mut distinct,
                    parse_fields(names, UNKNOWN_DISTINCT)?,
                    c"views: distinct= is given twice",
                ),
                Some(("proto", name)) => {
                    once(&mut protocol, parse_protocol(name)?, c"views: proto= is given twice")
                }
                Some(("flags", names)) => {
                    once(&mut flags, parse_flags(names)?, c"views: flags= is given twice")
                }
                Some(_) => Err(Error::invalid(
                    c"views: unknown option; they are by=, distinct=, proto=, flags= and both",
                )),
            }?;
        }
        let fields =
            fields.ok_or(Error::invalid(c"views: a view needs fields, such as flow or dst"))?;
        ensure(
            both.is_none() || (fields.src == fields.dst && fields.sport == fields.dport),
            Error::invalid(c"views: both needs the same fields at each end, as in src,dst or flow"),
        )?;
        let rule =
            Rule { fields, distinct, filter: filter(protocol, flags)?, is_both: both.is_some() };
        Ok(Self { rule, unit: unit.unwrap_or_default(), text })
    }
}

/// In lower case, with one space between parts and none inside them.
fn tidied(text: &str) -> Result<ArrayString<MAX_TEXT_LEN>> {
    const JOINERS: [char; 4] = [',', '=', '/', '!'];
    let mut tidy = ArrayString::new();
    for word in text.split_whitespace() {
        let is_joined = tidy.is_empty() || tidy.ends_with(JOINERS) || word.starts_with(JOINERS);
        (tidy
            .try_push_str(if is_joined { "" } else { " " })
            .and_then(|()| tidy.try_push_str(word)))
        .map_err(|_| Error::invalid(c"views: a view is longer than 191 characters"))?;
    }
    tidy.make_ascii_lowercase();
    Ok(tidy)
}

fn once<T>(slot: &mut Option<T>, value: T, if_twice: &'static std::ffi::CStr) -> Result<()> {
    ensure(slot.replace(value).is_none(), Error::invalid(if_twice))
}

const UNKNOWN_FIELD: Error =
    Error::invalid(c"views: unknown field; they are src, dst, sport, dport, proto and flow");
const UNKNOWN_DISTINCT: Error =
    Error::invalid(c"views: distinct= takes the fields src, dst, sport, dport, proto and flow");

const FLOW: Fields = Fields {
    src: Some(Prefix::WHOLE),
    dst: Some(Prefix::WHOLE),
    sport: true,
    dport: true,
    proto: true,
};

fn parse_fields(text: &str, if_unknown: Error) -> Result<Fields> {
    let mut fields = Fields::default();
    for field in text.split(',') {
        let (name, lengths) = field.split_once('/').map_or((field, None), |(a, b)| (a, Some(b)));
        let was_there = match name {
            "src" => fields.src.replace(parse_prefix(lengths)?).is_some(),
            "dst" => fields.dst.replace(parse_prefix(lengths)?).is_some(),
            "sport" => std::mem::replace(&mut fields.sport, true),
            "dport" => std::mem::replace(&mut fields.dport, true),
            "proto" => std::mem::replace(&mut fields.proto, true),
            "flow" => std::mem::replace(&mut fields, FLOW) != Fields::default(),
            _ => return Err(if_unknown),
        };
        ensure(
            lengths.is_none() || matches!(name, "src" | "dst"),
            Error::invalid(c"views: only src and dst take a prefix length"),
        )?;
        ensure(!was_there, Error::invalid(c"views: a field is given twice"))?;
    }
    Ok(fields)
}

fn parse_prefix(lengths: Option<&str>) -> Result<Prefix> {
    let Some(lengths) = lengths else { return Ok(Prefix::WHOLE) };
    let (ipv4, ipv6) = lengths.split_once('/').map_or((lengths, None), |(a, b)| (a, Some(b)));
    let ipv4 = number(ipv4).filter(|&len| len <= 32).ok_or(Error::invalid(
        c"views: the first prefix length is IPv4's, 0 to 32; IPv6's is second, as in dst/24/64",
    ))?;
    let ipv6 = ipv6.map_or(Some(2 * ipv4), number).filter(|&len| len <= 128);
    Ok(Prefix {
        ipv4,
        ipv6: ipv6.ok_or(Error::invalid(c"views: an IPv6 prefix length is 0 to 128"))?,
    })
}

fn number(digits: &str) -> Option<u8> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

fn parse_unit(name: &str) -> Result<Unit> {
    match name {
        "packets" => Ok(Unit::Packets),
        "bytes" => Ok(Unit::Bytes),
        _ => Err(Error::invalid(c"views: by= must be packets or bytes")),
    }
}

fn parse_protocol(name: &str) -> Result<u8> {
    let is_named =
        |&protocol: &u8| FlowKey::V4([protocol; IPV4_KEY_LEN]).protocol_name() == Some(name);
    number(name).or_else(|| (0..=u8::MAX).find(is_named)).ok_or(Error::invalid(
        c"views: proto= takes 0 to 255, or tcp, udp, icmp, icmpv6, sctp, gre, esp, igmp or ospf",
    ))
}

fn parse_flags(names: &str) -> Result<Filter> {
    names.split(',').try_fold(Filter::default(), |Filter { bits, values }, flag| {
        let name = flag.strip_prefix('!').unwrap_or(flag);
        let index = TCP_FLAGS.iter().position(|&known| known == name).ok_or(Error::invalid(
            c"views: flags= takes fin, syn, rst, psh, ack, urg, ece and cwr, each perhaps after !",
        ))?;
        let bit = 1 << (FLAGS_SHIFT + index as u32);
        ensure(bits & bit == 0, Error::invalid(c"views: flags= names a flag twice"))?;
        Ok(Filter { bits: bits | bit, values: values | if name == flag { bit } else { 0 } })
    })
}

fn filter(protocol: Option<u8>, flags: Option<Filter>) -> Result<Filter> {
    let Some(protocol) = protocol.or(flags.map(|_| TCP)) else { return Ok(Filter::default()) };
    ensure(
        flags.is_none() || protocol == TCP,
        Error::invalid(c"views: flags= selects TCP, but proto= selects something else"),
    )?;
    let Filter { bits, values } = flags.unwrap_or_default();
    Ok(Filter { bits: bits | PROTO, values: values | u64::from(protocol) << PROTO_SHIFT })
}

struct GroupText {
    fields: Fields,
    key: FlowKey,
}

impl fmt::Display for GroupText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { fields, key } = self;
        if *fields == FLOW {
            return write!(f, "{key}");
        }
        let mut space = "";
        let mut field = |name, value: fmt::Arguments<'_>| {
            write!(f, "{}{name} {value}", std::mem::replace(&mut space, " "))
        };
        if fields.proto {
            match key.protocol_name() {
                Some(name) => field("proto", format_args!("{name}"))?,
                None => field("proto", format_args!("{}", key.protocol()))?,
            }
        }
        let (source, destination) = (key.source(), key.destination());
        for (name, prefix, end) in [("src", fields.src, source), ("dst", fields.dst, destination)] {
            match (prefix, end.ip()) {
                (None, _) => {}
                (Some(Prefix { ipv4: len @ ..32, .. }), ip @ IpAddr::V4(_))
                | (Some(Prefix { ipv6: len @ ..128, .. }), ip @ IpAddr::V6(_)) => {
                    field(name, format_args!("{ip}/{len}"))?;
                }
                (_, ip) => field(name, format_args!("{ip}"))?,
            }
        }
        [("sport", fields.sport, source), ("dport", fields.dport, destination)]
            .into_iter()
            .filter(|&(_, is_in, _)| is_in)
            .try_for_each(|(name, _, end)| field(name, format_args!("{}", end.port())))
    }
}
