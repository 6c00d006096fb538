//! The codec against the naive model, on seeded random input.

use std::cell::RefCell;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rasterzip::{Codec, Shape};

use crate::{STRATEGIES, codecs, integers, naive, pick};

/// Runs `test` on codecs that live through all cases, so that their buffers hold stale data.
fn check<S: Strategy>(input: S, test: impl Fn(&mut Codec, &S::Value)) {
    let config = Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(2012),
        failure_persistence: None,
        ..Config::default()
    };
    let codecs = RefCell::new(codecs());
    let outcome = TestRunner::new(config).run(&input, |value| {
        codecs.borrow_mut().iter_mut().for_each(|codec| test(codec, &value));
        Ok(())
    });
    outcome.unwrap();
}

/// Stretches of noise, of short runs, of longer ones, and of runs around the longest length.
fn stream() -> impl Strategy<Value = Vec<u8>> {
    let stretch = prop_oneof![
        vec((any::<u8>(), 1..=1usize), 0..200),
        vec((any::<u8>(), prop_oneof![9 => 1..=2usize, 1 => 3..=9usize]), 0..100),
        vec((0..4u8, 1..=4usize), 0..100),
        vec((any::<u8>(), 1..=16usize), 0..70),
        vec((any::<u8>(), 1..=70usize), 0..40),
        vec((0..3u8, prop_oneof![254..=262usize, 514..=520usize, 1..=600usize]), 0..4),
    ];
    vec(stretch, 0..6).prop_map(|stretches| {
        let runs = stretches.into_iter().flatten();
        runs.flat_map(|(symbol, length)| std::iter::repeat_n(symbol, length)).collect()
    })
}

/// Row-major values whose planes are such a stream.
fn column(most_width: usize) -> impl Strategy<Value = (Vec<u8>, Shape)> {
    (stream(), 1..=most_width).prop_map(|(stream, width)| {
        let rows = stream.len() / width;
        (naive::transpose(&stream[..rows * width], rows), Shape { rows, width })
    })
}

/// Gaps and lengths of clusters of rows.
fn clusters() -> impl Strategy<Value = Vec<(u32, u32)>> {
    prop_oneof![
        vec((0..300u32, 1..=1u32), 0..10),
        vec((0..8u32, 1..=2u32), 0..300),
        vec((0..200u32, 1..100u32), 0..10),
    ]
}

fn selection(clusters: &[(u32, u32)], shape: Shape) -> Vec<u32> {
    let mut end = 0;
    let rows = clusters.iter().flat_map(|(gap, length)| {
        end += gap + length;
        end - length..end
    });
    rows.filter(|&row| (row as usize) < shape.rows).collect()
}

#[test]
fn bytes_encode_as_in_the_model_and_decode_back() {
    check(column(20), |codec, (values, shape)| {
        let (mut block, mut out) = (vec![7], vec![7]);
        codec.encode(values, shape.width, &mut block).unwrap();
        assert_eq!(block, [vec![7], naive::encode(values, shape.width)].concat());
        codec.decode(&block[1..], *shape, &mut out).unwrap();
        assert_eq!(&out, values);
    });
}

#[test]
fn integers_encode_as_their_low_big_endian_bytes_and_decode_back() {
    check((column(8), any::<u64>()), |codec, ((bytes, shape), high)| {
        let values = integers(bytes, shape.width);
        let high = high.unbounded_shl(8 * shape.width as u32);
        let wider: Vec<u64> = values.iter().map(|value| value | high).collect();
        let (mut block, mut out) = (vec![7], vec![7]);
        codec.encode_u64(&wider, shape.width, &mut block).unwrap();
        assert_eq!(block, [vec![7], naive::encode(bytes, shape.width)].concat());
        assert_eq!(codec.encoded_len_u64(&wider, shape.width), Ok(block.len() - 1));
        assert_eq!(codec.encoded_len(bytes, shape.width), Ok(block.len() - 1));
        codec.decode_u64(&block[1..], *shape, &mut out).unwrap();
        assert_eq!(out, values);
    });
}

#[test]
fn every_strategy_gives_the_selected_rows() {
    check((column(10), clusters()), |codec, ((values, shape), clusters)| {
        let rows = selection(clusters, *shape);
        let block = naive::encode(values, shape.width);
        let expected = pick(values, shape.width, &rows);
        let inverse: Vec<u8> = values.iter().map(|byte| !byte).collect();
        for strategy in STRATEGIES {
            let (mut bytes, mut numbers) = (vec![7], vec![7]);
            // Bytes left by the call before must not stand in for a sub-block wrongly skipped.
            codec.encode(&inverse, shape.width, &mut bytes).unwrap();
            codec.decode_rows(&block, *shape, &rows, strategy, &mut bytes).unwrap();
            assert_eq!(bytes, expected);
            if shape.width <= 8 {
                codec.encode(&inverse, shape.width, &mut bytes).unwrap();
                codec.decode_rows_u64(&block, *shape, &rows, strategy, &mut numbers).unwrap();
                assert_eq!(numbers, integers(&expected, shape.width));
            }
        }
    });
}

#[test]
fn blocks_laid_end_to_end_decode_as_one_stream() {
    check(vec(stream(), 0..4), |codec, streams| {
        let block: Vec<u8> = streams.iter().flat_map(|stream| naive::encode(stream, 1)).collect();
        let (whole, mut out) = (streams.concat(), Vec::new());
        codec.decode(&block, Shape { rows: whole.len(), width: 1 }, &mut out).unwrap();
        assert_eq!(out, whole);
    });
}
