//! Minimises a sum of squared residuals over a circuit's values, with argmin and `gradient`.

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use pdd_runtime::{Complex, Differentiable};

/// The optimiser moves the logarithms of the values, which keeps them positive and alike in scale.
struct Problem<'a, C, const N: usize, F> {
    start: C,
    hz: &'a [f64],
    residual: F,
}

impl<C, const N: usize, F> Problem<'_, C, N, F>
where
    C: Differentiable<N, Real = f64>,
    F: Fn(usize, Complex<f64>) -> Complex<f64>,
{
    /// The cost, and its derivative by each logarithm.
    fn evaluate(&self, logs: &[f64]) -> (f64, Vec<f64>) {
        let circuit = scaled(&self.start, logs);
        let mut points = vec![(Complex::default(), [Complex::default(); N]); self.hz.len()];
        circuit.gradient_sweep(self.hz, &mut points);
        let (mut cost, mut slopes) = (0.0, vec![0.0; N]);
        for (index, (h, derivatives)) in points.into_iter().enumerate() {
            let residual = (self.residual)(index, h);
            cost += residual.norm_sqr();
            for ((slope, derivative), value) in
                slopes.iter_mut().zip(derivatives).zip(circuit.to_array())
            {
                *slope += 2.0 * (residual.conj() * derivative * value / h).re;
            }
        }
        let points = self.hz.len() as f64;
        (cost / points, slopes.iter().map(|slope| slope / points).collect())
    }
}

impl<C, const N: usize, F> CostFunction for Problem<'_, C, N, F>
where
    C: Differentiable<N, Real = f64>,
    F: Fn(usize, Complex<f64>) -> Complex<f64>,
{
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, logs: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.evaluate(logs).0)
    }
}

impl<C, const N: usize, F> Gradient for Problem<'_, C, N, F>
where
    C: Differentiable<N, Real = f64>,
    F: Fn(usize, Complex<f64>) -> Complex<f64>,
{
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, logs: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.evaluate(logs).1)
    }
}

fn scaled<C: Differentiable<N, Real = f64>, const N: usize>(start: &C, logs: &[f64]) -> C {
    let values = start.to_array();
    C::from_array(std::array::from_fn(|index| values[index] * logs[index].exp()))
}

/// `residual` takes the index of a frequency and the response H there. It gives ln H less what
/// that should be: the real part is in nepers, and the imaginary part in radians.
pub fn minimise<C: Differentiable<N, Real = f64>, const N: usize>(
    start: C,
    hz: &[f64],
    residual: impl Fn(usize, Complex<f64>) -> Complex<f64>,
) -> Result<C, Error> {
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10);
    let result = Executor::new(Problem { start, hz, residual }, solver)
        .configure(|state| state.param(vec![0.0; N]).max_iters(500).target_cost(0.0))
        .run()?;
    println!("{} iterations", result.state.get_iter());
    let logs =
        result.state.get_best_param().ok_or_else(|| Error::msg("the optimiser found nothing"))?;
    Ok(scaled(&start, logs))
}
