//! Vectors in three precisions: floats to add up, bytes to keep, and signs to search.

pub const WIDTH: usize = 384;

#[derive(Clone)]
pub struct Vector(pub Box<[f32; WIDTH]>);

/// A vector's direction, with its largest value scaled to 127.
#[derive(Clone)]
pub struct Compact(pub Box<[i8; WIDTH]>);

/// The sign of each value. The share of signs in which two vectors differ estimates their angle.
#[derive(Clone, Copy)]
pub struct Signs([u64; WIDTH / 64]);

impl Vector {
    pub fn zero() -> Self {
        Self(Box::new([0.0; WIDTH]))
    }

    pub fn add(&mut self, other: &Self, weight: f32) {
        self.0.iter_mut().zip(other.0.iter()).for_each(|(own, other)| *own += weight * other);
    }

    pub fn dot(&self, other: &Self) -> f32 {
        // Separate sums, since the compiler may not reorder one.
        let mut sums = [0.0; 8];
        for (a, b) in self.0.as_chunks::<8>().0.iter().zip(other.0.as_chunks::<8>().0) {
            (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
        }
        sums.iter().sum()
    }

    /// Zero stays zero.
    pub fn unit(mut self) -> Self {
        let scale = self.dot(&self).sqrt().max(1e-12).recip();
        self.0.iter_mut().for_each(|value| *value *= scale);
        self
    }

    pub fn compact(&self) -> Compact {
        let scale = 127.0 / self.0.iter().fold(1e-12, |largest, value| value.abs().max(largest));
        Compact(Box::new(self.0.map(|value| (value * scale).round() as i8)))
    }

    pub fn signs(&self) -> Signs {
        let word = |values: &[f32]| values.iter().fold(0, |bits, &value| bits << 1 | u64::from(value > 0.0));
        Signs(std::array::from_fn(|index| word(&self.0[64 * index..][..64])))
    }
}

impl Compact {
    pub fn unit(&self) -> Vector {
        Vector(Box::new(self.0.map(f32::from))).unit()
    }
}

impl Signs {
    /// From 0 for the same direction, through half of [`WIDTH`] for unrelated ones.
    #[inline(always)]
    pub fn distance(&self, other: &Self) -> u32 {
        self.0.iter().zip(&other.0).map(|(a, b)| (a ^ b).count_ones()).sum()
    }
}

#[test]
fn bytes_and_signs_keep_the_angle() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut next = || Vector(Box::new(std::array::from_fn(|_| random.f32() + random.f32() - 1.0))).unit();
    for weight in [0.0, 0.5, 1.0, 4.0] {
        let (first, mut second) = (next(), next());
        second.add(&first, weight);
        let second = second.unit();
        let cosine = first.dot(&second);
        assert!((first.compact().unit().dot(&second) - cosine).abs() < 0.005);
        let angle = std::f32::consts::PI * first.signs().distance(&second.signs()) as f32 / WIDTH as f32;
        assert!((angle - cosine.acos()).abs() < 0.25, "{angle} for {cosine}");
    }
}
