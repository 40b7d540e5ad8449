package worker

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/solver/format"
)

// check tries the answer on the rows as they are written in the instance's file,
// and returns the content of the checked event.
func (c *child) check(ctx context.Context) (event, error) {
	var verdict event
	if c.Command != nil {
		// An external solver may take on an instance that is past this reader's limits.
		if instance, err := c.read(ctx); err == nil {
			verdict = describe(instance.Problem)
		} else if e, err := blame(err); err != nil || e.Status == job.BadInput {
			return e, err
		}
	}
	found, err := c.verify(ctx)
	switch {
	case errors.Is(err, errNoSolution):
	case errors.Is(err, format.ErrWrong) && c.cutOff:
		c.log("# the solver died before it had printed its answer: " + err.Error())
	case err != nil:
		failed, err := blame(err)
		verdict.Status, verdict.Text = failed.Status, failed.Text
		return verdict, err
	case found.Objective == nil:
		verdict.Solved, verdict.Sense = true, job.Satisfy
	case !found.Objective.IsInt64():
		verdict.Status, verdict.Text = job.Unsupported, "the objective "+found.Objective.String()+" does not fit 64 bits"
	default:
		verdict.Solved, verdict.Objective = true, new(found.Objective.Int64())
		if c.Command != nil {
			verdict.Sense = sense(found.Maximize)
		}
	}
	return verdict, nil
}

var errNoSolution = errors.New("no solution")

func (c *child) verify(ctx context.Context) (format.Verdict, error) {
	answer, err := c.readAnswer(ctx)
	if malformed, ok := errors.AsType[*format.Error](err); ok && !errors.Is(err, format.ErrWrong) {
		err = fmt.Errorf("%w: %w", format.ErrWrong, malformed.Err)
	}
	if errors.Is(err, fs.ErrNotExist) || err == nil && !answer.HasSolution() {
		err = errNoSolution
	}
	if err != nil {
		return format.Verdict{}, err
	}
	file, err := os.Open(c.Path)
	if err != nil {
		return format.Verdict{}, err
	}
	defer file.Close()
	return format.Verify(ctx, file, c.Name, format.Options{}, answer)
}

func (c *child) readAnswer(ctx context.Context) (*format.Answer, error) {
	file, err := os.Open(answerPath(c.Dir))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return format.ReadAnswer(ctx, file, "the solver's output")
}
