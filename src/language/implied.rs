//! Constants of properties that come without a file, and so have nowhere to declare them.

use std::sync::Arc;

use super::definitions::{Definition, DefinitionKind, Definitions, Mention, Namespace, Uses};
use super::{Bindings, ParsedModel, PropertyList};
use crate::Result;

impl PropertyList {
    /// The same properties, with an open constant for each `given` name that they mention and the
    /// model does not define. It has the type of its value. They must have no definitions yet.
    pub(crate) fn declaring(&self, model: Option<&ParsedModel>, given: &Bindings) -> Result<Self> {
        let (mut definitions, mut uses) = (Definitions::default(), Uses::default());
        for reading in (0..self.len()).map(|index| self.reading(index)) {
            reading.code.iter().for_each(|(code, _)| uses.code(code));
            for (name, value) in given {
                let identifier = (Namespace::Plain, name.as_str().into());
                let is_known = definitions.get(&identifier).is_some()
                    || model.is_some_and(|model| model.definitions().get(&identifier).is_some());
                if uses.found.contains(&identifier) && !is_known {
                    let (name, at) = (identifier.1, reading.span.start);
                    definitions.add(Definition {
                        source: reading.source.clone(),
                        mention: Mention { name, at },
                        role: DefinitionKind::Constant(value.ty().into()),
                        body: None,
                    })?;
                }
            }
        }
        let mut declared = self.clone();
        declared.definitions = Arc::new(definitions);
        Ok(declared)
    }
}
