package deploy

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/pbfleet/pbfleet/internal/testenv"
)

func TestTheBucketPolicyGivesWhatIsNeededAndNoMore(t *testing.T) {
	if !testenv.RealS3() {
		t.Skip("only VersityGW enforces a policy")
	}
	const worker, submitter = "pbfleet-worker", "pbfleet-submitter"
	t.Setenv("VGW_IAM_DIR", t.TempDir())
	endpoint := testenv.S3(t).Endpoint
	s := newShell(t).with("PBFLEET_NATS_URL="+testenv.NATS(t).URL, "PBFLEET_STORE_URL=s3://"+testenv.Bucket+"/pbfleet", "PBFLEET_STORE_ENDPOINT="+endpoint)
	client := func(user string) *minio.Client {
		keys := credentials.NewStaticV4(user, testenv.SecretKey, "")
		return testenv.Must(minio.New(strings.TrimPrefix(endpoint, "http://"), &minio.Options{Creds: keys, Region: "us-east-1"}))
	}
	for _, user := range []string{worker, submitter} {
		s.run(os.Getenv("PBFLEET_TEST_VERSITYGW"), "admin", "--access", testenv.AccessKey, "--secret", testenv.SecretKey, "--endpoint-url", endpoint,
			"create-user", "--access", user, "--secret", testenv.SecretKey, "--role", "user")
	}
	// VersityGW names a user by the access key.
	policy := strings.NewReplacer("arn:aws:iam::111122223333:role/", "", "my-bucket", testenv.Bucket).Replace(readFile("bucket-policy.json"))
	testenv.Check(t, client(testenv.AccessKey).SetBucketPolicy(t.Context(), testenv.Bucket, policy))

	as := func(user string) shell { return s.with("AWS_ACCESS_KEY_ID=" + user) }
	as(worker).pbfleet("doctor")
	as(submitter).pbfleet("submit in --name night --cutoff 10s")
	as(worker).pbfleet("worker --exit-when-idle=1s")
	as(submitter).verified("night", 3)
	as(submitter).pbfleet("rm night --prune")

	for user, key := range map[string]string{worker: "pbfleet/instances/x", submitter: "elsewhere/x"} {
		_, err := client(user).PutObject(t.Context(), testenv.Bucket, key, strings.NewReader("x"), 1, minio.PutObjectOptions{DisableContentSha256: true})
		if refusal, _ := errors.AsType[minio.ErrorResponse](err); refusal.Code != minio.AccessDenied {
			t.Errorf("%s writes %s: got %v, want a refusal", user, key, err)
		}
	}
}
