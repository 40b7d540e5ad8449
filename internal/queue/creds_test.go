package queue_test

import (
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/pbfleet/pbfleet/internal/queue"
	"github.com/pbfleet/pbfleet/internal/testenv"
)

func TestCredsFile(t *testing.T) {
	t.Parallel()
	public := func(pair nkeys.KeyPair) string { return testenv.Must(pair.PublicKey()) }
	operator, user := testenv.Must(nkeys.CreateOperator()), testenv.Must(nkeys.CreateUser())
	system, team := testenv.Must(nkeys.CreateAccount()), testenv.Must(nkeys.CreateAccount())
	teamClaims := jwt.NewAccountClaims(public(team))
	teamClaims.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: -1, DiskStorage: -1, Streams: -1, Consumer: -1, MaxAckPending: -1}
	accounts := new(server.MemAccResolver)
	for _, claims := range []*jwt.AccountClaims{teamClaims, jwt.NewAccountClaims(public(system))} {
		testenv.Check(t, accounts.Store(claims.Subject, testenv.Must(claims.Encode(operator))))
	}
	srv := testenv.NATS(t, func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver, o.SystemAccount, o.AuthTimeout = []string{public(operator)}, accounts, public(system), 60
	})
	_, err := queue.Connect(queue.Config{URL: srv.URL})
	testenv.WantError(t, err, "Authorization")

	creds := testenv.Must(jwt.FormatUserConfig(testenv.Must(jwt.NewUserClaims(public(user)).Encode(team)), testenv.Must(user.Seed())))
	q := srv.Connect(queue.Config{CredsFile: testenv.WriteFile(t, t.TempDir(), "user.creds", string(creds))})
	publish(t, q, queue.Default, "s", 1)
	claim(t, q)
}
