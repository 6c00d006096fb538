use colstore::{Cursor, Encoding, Options, Order, Segment};
use flow::synthetic::awkward;
use flow::{Batch, Coded, Column, Field, Places};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{archived, only_segment, read_all};

fn stored(values: &[u64], encoding: Option<Encoding>) -> Segment {
    let mut flows = Batch::with_rows(values.len());
    flows.insert(Field::BYTES, values.to_vec().into());
    only_segment(
        archived(&[flows], Options::DEFAULT.with_order(Order::Arrival).with_encoding(encoding))
            .path(),
    )
}

#[test]
fn every_encoding_gives_every_value_back() {
    for (seed, &encoding) in (0..).zip(Encoding::ALL.iter().cycle().take(32)) {
        let flows = awkward(seed, 1 + seed as usize * 130);
        let options = Options::DEFAULT.with_order(Order::Arrival).with_encoding(Some(encoding));
        let folder = archived(std::slice::from_ref(&flows), options);
        assert!(read_all(folder.path()).unwrap() == [flows], "{encoding}, seed {seed}");
        let allowed = |used: &Encoding| {
            *used == encoding || (encoding, *used) == (Encoding::BitVector, Encoding::Dictionary)
        };
        assert!(
            only_segment(folder.path()).usage().all(|column| column.encodings.iter().all(allowed))
        );
    }
}

#[test]
fn the_chooser_picks_what_suits_each_kind_of_column() {
    let rng = &mut StdRng::seed_from_u64(0);
    let mut column = |value: &mut dyn FnMut(u64, &mut StdRng) -> u64| {
        (0..4096).map(|row| value(row, rng)).collect::<Vec<_>>()
    };
    let spread = |code: u64| code.pow(3) * 1_000_003 + code % 2;
    for (values, expected, most_bytes) in [
        (column(&mut |row, _| spread(row / 500)), Encoding::RunLength, 130),
        (column(&mut |_, rng| spread(rng.random_range(0..2))), Encoding::BitVector, 600),
        (column(&mut |_, rng| spread(rng.random_range(0..16))), Encoding::Dictionary, 2200),
        (column(&mut |_, rng| rng.random_range(0..1 << 24)), Encoding::RasterZip, 12_800),
        (column(&mut |row, _| spread(row % 300)), Encoding::Zstd, 2200),
        (column(&mut |row, rng| row * 1000 + rng.random_range(0..4)), Encoding::Zstd, 1700),
        (
            column(&mut |_, rng| rng.random::<u32>() as u64 >> (8 * rng.random_range(0..4))),
            Encoding::Dac,
            11_600,
        ),
    ] {
        let usage = stored(&values, None).usage().next().unwrap();
        assert!(usage.encodings == [expected] && usage.data < most_bytes, "{expected}: {usage:?}");
    }
}

fn coded(values: &[u64], encoding: Option<Encoding>) -> Option<Coded> {
    Cursor::default().coded(&stored(values, encoding), 0, Field::BYTES).unwrap()
}

#[test]
fn blocks_offer_runs_codes_or_rows_by_value_without_decoding() {
    // The example of the paper's section on bit vectors, in runs of 50.
    let values: Vec<u64> =
        [1, 1, 3, 2, 2, 3, 1].iter().flat_map(|&value| [value * 1000; 50]).collect();
    let expect = |encoding, entries: &[u64], places| {
        assert_eq!(
            coded(&values, Some(encoding)),
            Some(Coded { values: entries.to_vec().into(), places })
        );
    };
    let entries = [1000, 2000, 3000];
    let ends = vec![100, 150, 250, 300, 350];
    expect(Encoding::RunLength, &[1000, 3000, 2000, 3000, 1000], Places::Runs(ends));
    let rows_of = |value| (0..350).filter(|&row| values[row] == value).collect();
    expect(Encoding::BitVector, &entries, Places::Sets(entries.map(rows_of).to_vec()));
    let codes = values.iter().map(|value| (value / 1000 - 1) as u8).collect();
    expect(Encoding::Dictionary, &entries, Places::Codes(codes));

    let places = |values: &[u64]| coded(values, Some(Encoding::Dictionary)).unwrap().places;
    assert_eq!(places(&[7, 7, 7]), Places::Runs(vec![3]));
    assert_eq!(places(&[1, 1, 900, 901, 901]), Places::Runs(vec![2, 3, 5]), "sorted");
}

#[test]
fn codes_of_every_width_stand_for_the_values_of_their_rows() {
    let rng = &mut StdRng::seed_from_u64(1);
    for (bits, &encoding) in
        (1..=8).flat_map(|bits| Encoding::ALL.iter().map(move |encoding| (bits, encoding)))
    {
        let values: Vec<u64> = (0..1003).map(|_| 5 + 3 * rng.random_range(0..1 << bits)).collect();
        let Some(coded) = coded(&values, Some(encoding)) else {
            assert!(![Encoding::Dictionary, Encoding::BitVector].contains(&encoding));
            continue;
        };
        let mut rows = Column::from(Vec::new());
        coded.decode_into(&mut rows);
        assert_eq!(rows.ints(), values, "{encoding}, {bits} bits");
        coded.gather(&[0, 1, 500, 1002]).decode_into(&mut rows);
        assert_eq!(rows.ints(), [0, 1, 500, 1002].map(|row| values[row]));
    }
}

#[test]
fn the_directory_has_the_sum_of_each_block_of_a_counter() {
    let values: Vec<u64> = (0..4096).chain([u64::MAX, 2]).collect();
    let segment = stored(&values, None);
    let sums = [0, 1].map(|block| segment.block_sum(block, Field::BYTES).unwrap());
    assert_eq!(sums, [Some(4095 * 2048), Some(u64::MAX)]);
}
