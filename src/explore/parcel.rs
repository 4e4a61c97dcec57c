//! Keys on their way to another rank.

use std::ops::Range;

use crate::store::visited::{KeyWidth, Keys};
use crate::{Resources, Result};

/// Keys in groups. Each group has a label, which says where it belongs among those of all ranks.
pub(super) struct Parcel {
    /// The label of each group and where it begins, by rising label.
    groups: Vec<[u64; 2]>,
    keys: Keys,
}

/// A group of one of several parcels.
pub(super) struct Delivery {
    pub(super) label: u64,
    pub(super) sender: usize,
    /// Where its keys are now.
    pub(super) places: Range<usize>,
}

impl Parcel {
    pub(super) fn new(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            groups: Vec::new(),
            keys: Keys::new(width, resources),
        }
    }

    /// The keys, to which those of the group with this label are appended.
    #[inline(always)]
    pub(super) fn group(&mut self, label: u64) -> &mut Keys {
        if self.groups.last().is_none_or(|last| last[0] != label) {
            self.groups.push([label, self.keys.len() as u64]);
        }
        &mut self.keys
    }

    /// Appends the parcel to a message, and empties it.
    pub(super) fn pack(&mut self, out: &mut Vec<u64>) {
        out.push(self.groups.len() as u64);
        out.extend_from_slice(self.groups.as_flattened());
        self.keys.pack(out);
        self.clear();
    }

    fn clear(&mut self) {
        self.groups.clear();
        self.keys.clear();
    }

    /// Appends the keys that were packed into the messages to `out`, by rising label, and replaces
    /// the `deliveries`. `parcels` are empty before and after, and there is one for each message.
    pub(super) fn merge<'a>(
        parcels: &mut [Self],
        messages: impl Iterator<Item = &'a [u64]>,
        out: &mut Keys,
        deliveries: &mut Vec<Delivery>,
    ) -> Result<()> {
        deliveries.clear();
        for (sender, (parcel, message)) in parcels.iter_mut().zip(messages).enumerate() {
            let (groups, keys) = message[1..].split_at(2 * message[0] as usize);
            parcel.keys.unpack(keys)?;
            let groups = groups.as_chunks::<2>().0;
            let ends = groups.iter().skip(1).map(|group| group[1] as usize);
            for (&[label, start], end) in groups.iter().zip(ends.chain([parcel.keys.len()])) {
                let places = start as usize..end;
                deliveries.push(Delivery {
                    label,
                    sender,
                    places,
                });
            }
        }
        deliveries.sort_by_key(|delivery| delivery.label);
        for Delivery { sender, places, .. } in deliveries {
            let start = out.len();
            out.extend(&parcels[*sender].keys, places.clone())?;
            *places = start..out.len();
        }
        parcels.iter_mut().for_each(Self::clear);
        Ok(())
    }
}
