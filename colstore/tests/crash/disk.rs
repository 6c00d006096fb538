//! A disk in memory that fails at a chosen step, and forgets what was not synced.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use colstore::{Lock, LockMode, ReadAt, Storage, WriteFile};
use rand::Rng;

/// What happens to the changing operations, which are counted from 0.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Fate {
    #[default]
    Sound,
    /// This one is half done, and it and all later ones fail: the process dies.
    DiesAt(usize),
    /// This one is half done and fails; the others work.
    FailsAt(usize),
    /// Files can take this many bytes together.
    Holds(usize),
}

#[derive(Clone, Default)]
struct File {
    bytes: Vec<u8>,
    synced: usize,
    readers: usize,
    writer: bool,
}

#[derive(Clone, Default)]
struct State {
    files: Vec<File>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    /// The changes of names since the folder was last synced. Each is atomic.
    unsynced: Vec<Vec<(String, Option<usize>)>>,
    steps: usize,
    fate: Fate,
}

impl State {
    fn step(&mut self) -> io::Result<()> {
        self.steps += 1;
        match self.fate {
            Fate::DiesAt(step) if self.steps > step => Err(io::Error::other("dead")),
            Fate::FailsAt(step) if self.steps == step + 1 => Err(io::Error::other("failed")),
            _ => Ok(()),
        }
    }

    fn find(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or(ErrorKind::NotFound.into())
    }

    fn change(&mut self, change: Vec<(String, Option<usize>)>) {
        apply(&mut self.names, &change);
        self.unsynced.push(change);
    }

    fn create(&mut self, name: &str) -> io::Result<usize> {
        self.step()?;
        self.files.push(File::default());
        self.change(vec![(name.into(), Some(self.files.len() - 1))]);
        Ok(self.files.len() - 1)
    }

    fn used(&self) -> usize {
        self.names.values().map(|&file| self.files[file].bytes.len()).sum()
    }
}

fn apply(names: &mut BTreeMap<String, usize>, change: &[(String, Option<usize>)]) {
    for (name, file) in change {
        match file {
            Some(file) => names.insert(name.clone(), *file),
            None => names.remove(name),
        };
    }
}

#[derive(Clone, Default)]
pub(crate) struct Disk(Arc<(Mutex<State>, Condvar)>);

impl Disk {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap()
    }

    pub(crate) fn storage(&self) -> Arc<dyn Storage> {
        Arc::new(self.clone())
    }

    pub(crate) fn set_fate(&self, fate: Fate) {
        let mut state = self.state();
        state.fate = fate;
        state.steps = 0;
    }

    pub(crate) fn steps(&self) -> usize {
        self.state().steps
    }

    pub(crate) fn used(&self) -> usize {
        self.state().used()
    }

    pub(crate) fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let state = self.state();
        state
            .names
            .iter()
            .map(|(name, &file)| (name.clone(), state.files[file].bytes.clone()))
            .collect()
    }

    /// Writes files durably, in place of any of the same names.
    pub(crate) fn put(&self, files: impl IntoIterator<Item = (String, Vec<u8>)>) {
        for (name, bytes) in files {
            let mut file = self.create(&name).unwrap();
            file.append(&bytes).and_then(|()| file.sync()).unwrap();
        }
        self.sync().unwrap();
    }

    pub(crate) fn remove_where(&self, goes: impl Fn(&str) -> bool) {
        for name in self.list().unwrap().iter().filter(|name| goes(name)) {
            self.remove(name).unwrap();
        }
        self.sync().unwrap();
    }

    /// The same files, as the next process finds them.
    pub(crate) fn after_kill(&self) -> Disk {
        let mut state = State { fate: Fate::Sound, steps: 0, ..self.state().clone() };
        state.files.iter_mut().for_each(|file| {
            file.readers = 0;
            file.writer = false;
        });
        Disk(Arc::new((Mutex::new(state), Condvar::new())))
    }

    /// Each change of a name that was not synced survives with probability `luck`, in any
    /// combination. Of bytes that were not synced, some part is left, perhaps with a hole in it.
    pub(crate) fn after_power_cut(&self, rng: &mut impl Rng, luck: f64) -> Disk {
        let disk = self.after_kill();
        let mut guard = disk.state();
        let state = &mut *guard;
        for change in state.unsynced.drain(..).filter(|_| rng.random_bool(luck)) {
            apply(&mut state.synced_names, &change);
        }
        state.names = state.synced_names.clone();
        for File { bytes, synced, .. } in &mut state.files {
            if !rng.random_bool(luck) {
                bytes.truncate(if luck == 0.0 {
                    *synced
                } else {
                    rng.random_range(*synced..=bytes.len())
                });
            }
            let hole = rng.random_range(*synced..=bytes.len());
            let len = bytes.len();
            bytes[hole..len.min(hole + rng.random_range(0..2) * 64)].fill(0);
            *synced = len;
        }
        drop(guard);
        disk
    }
}

struct Handle(Disk, usize);

struct Held(Disk, usize, LockMode);

impl Drop for Held {
    fn drop(&mut self) {
        let file = &mut self.0.state().files[self.1];
        match self.2 {
            LockMode::Shared => file.readers -= 1,
            _ => file.writer = false,
        }
        self.0.0.1.notify_all();
    }
}

impl Storage for Disk {
    fn locate(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.state().names.keys().cloned().collect())
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        Ok(Box::new(Handle(self.clone(), self.state().find(name)?)))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        Ok(Box::new(Handle(self.clone(), self.state().create(name)?)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.state();
        state.step()?;
        let file = state.find(from)?;
        state.change(vec![(from.into(), None), (to.into(), Some(file))]);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut state = self.state();
        state.step()?;
        state.find(name)?;
        state.change(vec![(name.into(), None)]);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.state();
        state.step()?;
        state.synced_names = state.names.clone();
        state.unsynced.clear();
        Ok(())
    }

    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        let mut state = self.state();
        let at = match state.find(name) {
            Err(_) if mode != LockMode::Shared => state.create(name)?,
            found => found?,
        };
        let taken = |state: &mut State| {
            state.files[at].writer || mode != LockMode::Shared && state.files[at].readers > 0
        };
        if mode == LockMode::TryExclusive && taken(&mut state) {
            return Ok(None);
        }
        let file = &mut self.0.1.wait_while(state, taken).unwrap().files[at];
        match mode {
            LockMode::Shared => file.readers += 1,
            _ => file.writer = true,
        }
        Ok(Some(Box::new(Held(self.clone(), at, mode))))
    }
}

impl ReadAt for Handle {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.state().files[self.1].bytes.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let file = &self.0.state().files[self.1];
        let bytes = file.bytes.get(offset as usize..offset as usize + buffer.len());
        buffer.copy_from_slice(bytes.ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }
}

impl WriteFile for Handle {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.state();
        let mut outcome = state.step();
        let mut taken = bytes.len();
        match state.fate {
            Fate::DiesAt(step) if state.steps > step + 1 => taken = 0,
            _ if outcome.is_err() => taken /= 2,
            Fate::Holds(room) if state.used() + taken > room => {
                outcome = Err(ErrorKind::StorageFull.into());
                taken = room.saturating_sub(state.used());
            }
            _ => {}
        }
        state.files[self.1].bytes.extend_from_slice(&bytes[..taken]);
        outcome
    }

    fn sync(&mut self) -> io::Result<()> {
        let mut state = self.0.state();
        state.step()?;
        let file = &mut state.files[self.1];
        file.synced = file.bytes.len();
        Ok(())
    }
}
