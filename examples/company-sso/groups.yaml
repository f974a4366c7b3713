# The groups and their members, which directory.js serves in place of Google Workspace.
superadmin@groups.example.com: [superadmin@example.com]
ops@groups.example.com: [ops@example.com, oncall@example.com, stranger@example.com]
developer@groups.example.com: [developer@example.com]
auditor@groups.example.com: [auditor@example.com]
