//! The crates that stand alone. Whatever decodes must also agree with another way to read it.

use std::io::{Cursor, Read};
use std::num::NonZeroUsize;

use compax::{Bitmap, Index, IndexBuilder, IndexWriter};
use ipzip::{Method, Mode, Plan, Selection, Unpacker};
use radixzip::Layout;
use rasterzip::{Backend, Strategy};
use wavelet::Synopsis;

use crate::Target;

/// Columns with runs, with repeats, and with neither.
fn columns() -> [Vec<u64>; 3] {
    let mixed = |row: u64| row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
    [
        (0..3000).map(|row| row / 300).collect(),
        (0..400).map(|row| mixed(row % 7)).collect(),
        (0..90).map(mixed).collect(),
    ]
}

/// The rows and width in front of a block.
fn shaped(input: &[u8]) -> Option<(usize, usize, &[u8])> {
    let (&[high, low, width], block) = input.split_first_chunk()?;
    Some((u16::from_be_bytes([high, low]).into(), usize::from(width % 10), block))
}

fn shape(rows: usize, width: u8) -> Vec<u8> {
    [&(rows as u16).to_be_bytes()[..], &[width]].concat()
}

pub(crate) const RASTERZIP: Target = Target {
    name: "rasterzip",
    run: |input| {
        let (rows, width, block) = shaped(input)?;
        let (shape, picked) =
            (rasterzip::Shape { rows, width }, (0..rows as u32).step_by(37).collect::<Vec<_>>());
        let decode = |backend| {
            let mut codec = rasterzip::Codec::with_backend(backend).expect("it is available");
            let (mut all, mut some) = (Vec::new(), Vec::new());
            let partial =
                codec.decode_rows_u64(block, shape, &picked, Strategy::Partial, &mut some);
            codec.decode_u64(block, shape, &mut all).ok()?;
            assert!(partial.is_ok() && some.iter().eq(all.iter().step_by(37)));
            Some(all)
        };
        let results: Vec<_> = Backend::available().map(decode).collect();
        assert!(results.iter().all(|it| *it == results[0]));
        results[0].as_ref().map(drop)
    },
    seeds: || {
        let seed = |values: Vec<u64>| {
            let mut block = shape(values.len(), 3);
            rasterzip::Codec::new().encode_u64(&values, 3, &mut block).unwrap();
            block
        };
        columns().map(seed).into()
    },
};

pub(crate) const RADIXZIP: Target = Target {
    name: "radixzip",
    run: |input| {
        let (rows, width, block) = shaped(input)?;
        let (mut codec, mut tokens) = (radixzip::Codec::new(), Vec::new());
        let numbers = codec.decode_u64(block, rows, width, None, &mut Vec::new());
        let (layout, len) = if width == 0 {
            (Layout::Terminated(0), 3 * rows)
        } else {
            (Layout::Fixed(width), rows * width)
        };
        let shape = radixzip::Shape { rows, len };
        if codec.decode(block, layout, shape, None, &mut tokens).is_err() {
            return numbers.ok().map(drop);
        }
        let (mut again, mut same) = (Vec::new(), Vec::new());
        codec.encode(&tokens, layout, None, &mut again).expect("tokens that were decoded");
        codec.decode(&again, layout, shape, None, &mut same).expect("a block that was encoded");
        assert_eq!(same, tokens);
        Some(())
    },
    seeds: || {
        let (mut codec, mut seeds) = (radixzip::Codec::new(), vec![shape(60, 0)]);
        codec
            .encode(&b"a\0abc\0ab\0".repeat(20), Layout::Terminated(0), None, &mut seeds[0])
            .unwrap();
        for values in columns() {
            let mut block = shape(values.len(), 2);
            codec.encode_u64(&values, 2, None, &mut block).unwrap();
            seeds.push(block);
        }
        seeds
    },
};

pub(crate) const COMPAX: Target = Target {
    name: "compax",
    run: |input| {
        let index = Index::open(input).ok()?;
        let (found, union) = (index.get(3), index.union(..));
        let bitmaps: Vec<Bitmap> =
            index.iter().take(100).map(|entry| Some(entry.ok()?.1)).collect::<Option<_>>()?;
        for pair in bitmaps.windows(2) {
            let [a, b] = pair else { continue };
            assert_eq!(a.or(b).count() + a.and(b).count(), a.count() + b.count());
            assert_eq!(a.xor(b), a.and_not(b).or(&b.and_not(a)));
            assert_eq!(a.not().count() + a.count(), u64::from(a.universe()));
            assert!(a.iter().take(50).all(|position| a.contains(position)));
        }
        found.and(union).ok().map(drop)
    },
    seeds: || {
        let seed = |keys: &Vec<u64>, layout| {
            let (mut builder, rows) = (IndexBuilder::default(), keys.len() as u32);
            keys.iter().zip(0..).for_each(|(&key, row)| builder.insert(key, row).unwrap());
            let mut writer = IndexWriter::with_layout(rows, layout);
            builder
                .finish(rows)
                .unwrap()
                .iter()
                .for_each(|(key, rows)| writer.push(*key, rows).unwrap());
            writer.finish()
        };
        let layouts = [compax::Layout::Compact, compax::Layout::Words];
        columns().iter().flat_map(|keys| layouts.map(|layout| seed(keys, layout))).collect()
    },
};

pub(crate) const WAVELET: Target = Target {
    name: "wavelet",
    run: |input| {
        let synopsis = Synopsis::from_bytes(input).ok()?;
        let last = synopsis.cells().checked_sub(1)?;
        std::hint::black_box([synopsis.point(last), synopsis.range_sum(last / 3..=last)]);
        Some(())
    },
    seeds: || {
        let cells = |values: Vec<u64>| {
            values.iter().cycle().take(1024).map(|&it| it as f64).collect::<Vec<_>>()
        };
        columns().map(|values| Synopsis::plain(&cells(values), 12).unwrap().to_bytes()).into()
    },
};

/// The input is a packed capture, a plan, or anything else, which must come back from packing.
pub(crate) const IPZIP: Target = Target {
    name: "ipzip",
    run: |input| {
        let read = |unpacker: Unpacker<_>| {
            let mut capture = Vec::new();
            unpacker
                .threads(NonZeroUsize::MIN)
                .take(1 << 26)
                .read_to_end(&mut capture)
                .ok()
                .map(|_| capture)
        };
        if ipzip::is_packed(input) {
            let host = Selection::default().host([10, 0, 0, 1].into());
            read(Unpacker::seeking(Cursor::new(input.to_vec())).select(host).salvage());
            return read(Unpacker::new(Cursor::new(input.to_vec()))).map(drop);
        }
        let (capture, mode) = match Plan::from_bytes(input) {
            Ok(plan) => (crate::files::captures()[0].clone(), Mode::Offline(plan)),
            Err(_) => (input.to_vec(), Mode::Online(None)),
        };
        let packed = pack(&capture, Method::Flows, mode)?;
        assert!(read(Unpacker::new(Cursor::new(packed))) == Some(capture));
        Some(())
    },
    seeds: || {
        let captures = crate::files::captures();
        let packed = |it: &Vec<u8>| {
            [Method::Flows, Method::Columns]
                .map(|method| pack(it, method, Mode::Online(None)).unwrap())
        };
        let plan = Plan::train(&captures[0][..], &ipzip::Options::default()).unwrap().to_bytes();
        captures.iter().flat_map(packed).chain(captures.clone()).chain([plan]).collect()
    },
};

fn pack(capture: &[u8], method: Method, mode: Mode) -> Option<Vec<u8>> {
    let (mut options, mut packed) = (ipzip::Options::default(), Vec::new());
    (options.method, options.block_size, options.level) = (method, 2048, Some(1));
    options.threads = NonZeroUsize::MIN;
    ipzip::pack(capture, &mut packed, mode, &options).ok().map(|_| packed)
}
