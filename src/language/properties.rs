//! The properties to check, before they meet a model or a chain.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Subject;
use super::definitions::{Definition, DefinitionKind, Definitions, Mention};
use super::prism::{EntryParser, EntrySpan, Readings, unescaped};
use super::source::{Offset, SourceText};
use crate::expression::Type;
use crate::input::Input;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// A property that is kept as it was parsed.
pub(super) struct KeptProperty {
    pub(super) name: Option<String>,
    pub(super) text: String,
    pub(super) reading: Readings,
}

enum Listing {
    /// With the position of each name.
    KeptProperty(Vec<KeptProperty>, FxHashMap<String, usize>),
    File(Box<PropertyFile>),
}

/// The properties of a file are parsed again when they are needed, so that only its text and
/// 20 bytes for each entry are held, within the memory budget.
struct PropertyFile {
    entries: EntryParser,
    spans: Array<EntrySpan>,
    /// The entries that have a name, in the order of their names.
    named: Array<u32>,
    /// The names that differ from their text, by where that starts.
    escaped: FxHashMap<Offset, Arc<str>>,
}

/// A list of well-formed properties, and the constants and labels that come with them.
#[derive(Clone)]
pub(crate) struct PropertyList {
    listing: Arc<Listing>,
    pub(super) definitions: Arc<Definitions>,
}

impl Default for PropertyList {
    fn default() -> Self {
        Self {
            listing: Arc::new(Listing::KeptProperty(Vec::new(), FxHashMap::default())),
            definitions: Arc::default(),
        }
    }
}

fn slice(source: &SourceText, range: Range<Offset>) -> &str {
    &source.text()[range.start as usize..range.end as usize]
}

/// What is between the quotes of an entry's name.
fn raw_name(source: &SourceText, span: EntrySpan) -> Option<&str> {
    let [start, end] = span.name;
    (start < end).then(|| slice(source, start + 1..end - 1))
}

fn repeated(source: &SourceText, span: EntrySpan) -> Error {
    source.error(span.name[0], "an earlier property has this name")
}

impl PropertyFile {
    fn name(&self, index: usize) -> Option<&str> {
        let span = self.spans[index];
        let escaped = self.escaped.get(&span.name[0]).map(|name| &**name);
        escaped.or_else(|| raw_name(&self.entries.source, span))
    }
}

impl PropertyList {
    /// Parses a whole property file.
    pub(crate) fn read(input: Input, subject: Subject, resources: &Resources) -> Result<Self> {
        let source = SourceText::read(input, resources)?;
        let mut entries = EntryParser::new(source.clone(), subject);
        let (mut spans, mut named) = (Array::new(resources), Array::new(resources));
        let mut escaped = FxHashMap::default();
        let mut meter = resources.meter("reading", "properties");
        let definitions = entries.scan(|span| {
            if let Some(name) = raw_name(&source, span) {
                escaped.extend(name.contains('\\').then(|| (span.name[0], unescaped(name))));
                named.push(spans.len() as u32)?;
            }
            spans.push(span)?;
            meter.tick(1)
        })?;
        if spans.is_empty() {
            return Err(Error::in_file(source.name(), "the file holds no property"));
        }
        let mut file = PropertyFile {
            entries,
            spans,
            named: Array::new(resources),
            escaped,
        };
        let name = |index: u32| file.name(index as usize);
        named.sort_unstable_by_key(|&index| (name(index), index));
        let twice = named
            .windows(2)
            .filter(|pair| name(pair[0]) == name(pair[1]));
        if let Some(second) = twice.map(|pair| pair[1]).min() {
            return Err(repeated(&source, file.spans[second as usize]));
        }
        file.named = named;
        Ok(Self {
            listing: Arc::new(Listing::File(Box::new(file))),
            definitions: Arc::new(definitions),
        })
    }

    /// Parses texts that are one property each, perhaps with a name.
    pub(crate) fn from_texts(texts: &[String], subject: Subject) -> Result<Self> {
        let parse = |(index, text): (usize, &String)| {
            let origin = match texts.len() {
                1 => "<property>".to_owned(),
                _ => format!("<property {}>", index + 1),
            };
            let source = SourceText::given(&origin, text)?;
            let mut reading = EntryParser::new(source.clone(), subject).only()?;
            // Here `"a" & "b"` is PRISM's Boolean, and not a path formula to take the measure of.
            if reading.code.is_some() && !reading.is_query() {
                reading.formula = None;
            }
            let span = reading.span;
            Ok(KeptProperty {
                name: raw_name(&source, span).map(|name| unescaped(name).to_string()),
                text: slice(&source, span.start..span.end).to_owned(),
                reading,
            })
        };
        Self::kept(texts.iter().enumerate().map(parse).collect::<Result<_>>()?)
    }

    /// Parses one path formula: in Spot's syntax, or inside `P=? [ ]`.
    pub(crate) fn from_ltl(text: &str, subject: Subject) -> Result<Self> {
        let reading = EntryParser::new(SourceText::given("<formula>", text)?, subject).formula()?;
        let (name, text) = (None, text.to_owned());
        Self::kept(vec![KeptProperty {
            name,
            text,
            reading,
        }])
    }

    pub(super) fn kept(properties: Vec<KeptProperty>) -> Result<Self> {
        let mut positions = FxHashMap::default();
        for (index, KeptProperty { name, reading, .. }) in properties.iter().enumerate() {
            if name
                .clone()
                .and_then(|name| positions.insert(name, index))
                .is_some()
            {
                return Err(repeated(&reading.source, reading.span));
            }
        }
        Ok(Self {
            listing: Arc::new(Listing::KeptProperty(properties, positions)),
            definitions: Arc::default(),
        })
    }

    pub(crate) fn len(&self) -> usize {
        match &*self.listing {
            Listing::KeptProperty(properties, _) => properties.len(),
            Listing::File(file) => file.spans.len(),
        }
    }

    pub(crate) fn name(&self, index: usize) -> Option<&str> {
        match &*self.listing {
            Listing::KeptProperty(properties, _) => properties[index].name.as_deref(),
            Listing::File(file) => file.name(index),
        }
    }

    /// The property as it was written, without its name and semicolon.
    pub(crate) fn text(&self, index: usize) -> &str {
        match &*self.listing {
            Listing::KeptProperty(properties, _) => &properties[index].text,
            Listing::File(file) => slice(
                &file.entries.source,
                file.spans[index].start..file.spans[index].end,
            ),
        }
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        match &*self.listing {
            Listing::KeptProperty(_, positions) => positions.get(name).copied(),
            Listing::File(file) => {
                let key = |&index: &u32| file.name(index as usize);
                let found = file.named.binary_search_by_key(&Some(name), key).ok()?;
                Some(file.named[found] as usize)
            }
        }
    }

    pub(crate) fn open_constants(&self) -> Vec<(String, Type)> {
        self.definitions.open_constants()
    }

    /// A hash of the text.
    pub(crate) fn fingerprint(&self) -> u64 {
        match &*self.listing {
            Listing::KeptProperty(properties, _) => {
                properties.iter().fold(0, |earlier, property| {
                    xxhash_rust::xxh3::xxh3_64_with_seed(property.text.as_bytes(), earlier)
                })
            }
            Listing::File(file) => file.entries.source.fingerprint(),
        }
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.listing, &other.listing)
    }

    pub(super) fn reading(&self, index: usize) -> Readings {
        match &*self.listing {
            Listing::KeptProperty(properties, _) => properties[index].reading.clone(),
            Listing::File(file) => file.entries.reading(file.spans[index]),
        }
    }

    /// The property called `name`, for another one that refers to it.
    pub(super) fn definition(&self, name: &Arc<str>) -> Result<Option<Arc<Definition>>> {
        let Some(reading) = self.position(name).map(|index| self.reading(index)) else {
            return Ok(None);
        };
        let (name, at) = (name.clone(), reading.span.start);
        let Some((body, _)) = reading.code else {
            let feature = "a reference to a property in Spot's syntax";
            return Err(reading.source.unsupported(at, feature));
        };
        Ok(Some(Arc::new(Definition {
            source: reading.source,
            mention: Mention { name, at },
            role: DefinitionKind::Property,
            body: Some(body),
        })))
    }
}
