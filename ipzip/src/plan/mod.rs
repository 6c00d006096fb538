//! What training learns, and how it is kept.

mod columns;
mod cost;
mod sample;
mod tree;
mod watch;

use std::io::{self, Read};

use cost::Cost;
use sample::{Sample, Sampler};
pub(crate) use tree::Features;
use tree::Tree;
pub(crate) use watch::Watch;

use crate::block::table::{Group, MAX_WIDTH, put_group, take_group};
use crate::capture::Cutter;
use crate::error::{Corrupt, ensure};
use crate::wire::{Cursor, intact, put_checksum};
use crate::{Error, Method, Options};

const MAGIC: &[u8] = b"\x89IPPLAN\n";
const VERSION: u8 = 1;

/// How a capture's bytes are best arranged: groups of correlated header columns, and a tree that
/// sorts payloads into classes. Any plan packs any capture exactly, and none is needed to unpack.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    method: Method,
    groups: Vec<Group>,
    tree: Tree,
}

impl Plan {
    /// Reads a whole capture, and learns from a few thousand packets that are spread over it.
    pub fn train(capture: impl Read, options: &Options) -> Result<Plan, Error> {
        options.check()?;
        let mut cutter = Cutter::new(capture, options.block_size);
        let mut sampler = Sampler::new(options.method);
        loop {
            let chunk = cutter.next()?;
            sampler.add(&chunk);
            if chunk.last {
                let samples: Vec<_> = sampler.samples().collect();
                return Plan::learn(&samples, options).map_err(Error::Resources);
            }
        }
    }

    fn learn(samples: &[&Sample], options: &Options) -> io::Result<Plan> {
        let mut cost = Cost::new()?;
        let tree = Tree::learn(samples, options.branches.into(), &mut cost)?;
        let groups = columns::learn(&sample::table(samples, options.method, &tree), &mut cost)?;
        Ok(Plan { method: options.method, groups, tree })
    }

    /// The bytes that the parts of `samples` which a plan arranges take under this one.
    fn cost(&self, samples: &[&Sample]) -> io::Result<usize> {
        let (mut cost, table) = (Cost::new()?, sample::table(samples, self.method, &self.tree));
        let groups = table.fit(&self.groups);
        let columns = groups.iter().map(|group| cost.of(&table.gather(group)));
        Ok(columns.sum::<io::Result<usize>>()? + self.tree.cost(samples, &mut cost)?)
    }

    /// The method for which it was learnt.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The numbers of the header columns in each group. It has none if the sample had few rows.
    pub fn column_groups(&self) -> Vec<Vec<usize>> {
        self.groups.iter().map(|group| group.iter().map(|it| it.number()).collect()).collect()
    }

    /// The number of payload classes.
    pub fn classes(&self) -> usize {
        self.tree.classes()
    }

    pub(crate) fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub(crate) fn classify(&self, features: &Features) -> u8 {
        self.tree.classify(features)
    }

    /// The plan as a file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = [MAGIC, &[VERSION, self.method as u8, self.groups.len() as u8]].concat();
        self.groups.iter().for_each(|group| put_group(&mut out, group));
        self.tree.put(&mut out);
        put_checksum(&mut out, 0);
        out
    }

    /// Reads what [`Plan::to_bytes`] wrote, which is never more than 8 KiB.
    pub fn from_bytes(bytes: &[u8]) -> Result<Plan, Error> {
        match bytes.strip_prefix(MAGIC) {
            Some(&[VERSION, ..]) => Plan::take(bytes).map_err(|cause| Error::Plan(cause.0)),
            Some(&[version, ..]) => Err(Error::Version(version)),
            _ => Err(Error::Plan("it does not start as one")),
        }
    }

    fn take(bytes: &[u8]) -> Result<Plan, Corrupt> {
        let mut cursor = Cursor(intact(bytes).ok_or(Corrupt("its checksum is wrong"))?);
        cursor.take(MAGIC.len() + 1)?;
        let method = Method::from_byte(cursor.byte()?).ok_or(Corrupt("its method is unknown"))?;
        let (count, mut open) = (cursor.byte()?, [true; MAX_WIDTH]);
        let groups =
            (0..count).map(|_| take_group(&mut cursor, &mut open)).collect::<Result<_, _>>()?;
        let tree = Tree::take(&mut cursor)?;
        ensure(cursor.0.is_empty(), "bytes follow its tree")?;
        Ok(Plan { method, groups, tree })
    }
}
