package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"
)

func newReadyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "ready ADDRESS",
		Short: "Ask a worker or a scheduler whether it is ready",
		Long: `Ask /readyz at the address that a worker or a scheduler was given as --listen. The
exit status is 1, with the reason, unless it is ready. This is the health check
of a container that holds no other program.`,
		Example: "  pbfleet ready 127.0.0.1:9090",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, port, err := net.SplitHostPort(args[0]); err != nil || port == "" || port[0] == '/' {
				return usageError(fmt.Errorf("%q is not a host and port such as 127.0.0.1:9090", args[0]))
			}
			// A transport of its own ignores the proxy that Docker may set for all containers.
			client := http.Client{Transport: new(http.Transport), Timeout: 4 * time.Second}
			response, err := client.Get("http://" + args[0] + "/readyz")
			if err != nil {
				return err
			}
			defer response.Body.Close()
			if response.StatusCode != http.StatusOK {
				reason, _ := io.ReadAll(io.LimitReader(response.Body, 1000))
				return errors.New("not ready: " + oneLine(string(reason)))
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "ready")
			return err
		},
	}
}
