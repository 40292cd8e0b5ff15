// The shapes of the API's answers, as far as the console reads them.

/** @typedef {"admin" | "reviewer" | "submitter"} Role */
/** @typedef {{ name: string, role: Role }} Caller */

/**
 * @typedef {object} Context What a view is given.
 * @property {Caller} me
 * @property {string} id The item that the address names, or "".
 * @property {URLSearchParams} query
 * @property {AbortSignal} signal Aborted when the view is left.
 */
/** @typedef {(context: Context) => Promise<HTMLElement>} View */

/** @typedef {{ name: string, result: "passed" | "failed" | "skipped", detail: string }} Check */
/** @typedef {{ id?: string, name?: string, path: string[], filter?: Record<string, any>, optional?: boolean }} Field */
/** @typedef {{ id: string, name?: string, purpose?: string, group?: string[], schema?: any, constraints?: { fields?: Field[], [name: string]: any } }} Descriptor */
/** @typedef {{ name?: string, rule: string, count?: number, min?: number, max?: number, from?: string, from_nested?: Requirement[] }} Requirement */
/** @typedef {{ id: string, name?: string, purpose?: string, input_descriptors: Descriptor[], submission_requirements?: Requirement[] }} PresentationDefinition */

/**
 * @typedef {object} Policy
 * @property {string[]} trustedIssuers
 * @property {Record<string, string[]>} descriptorIssuers
 * @property {boolean} decisionPoint
 * @property {boolean} severalHolders
 * @property {"manual" | "auto"} review
 * @property {boolean} requireChallenge
 * @property {boolean} holderBinding
 * @property {boolean} allowUnchallenged
 * @property {boolean} pendingAck
 */
/** @typedef {{ presentation_definition: PresentationDefinition, policy: Policy, warnings?: string[], createdAt: string }} Definition */
/** @typedef {{ id: string, name: string, dids: string[], statusSigners: string[] }} Issuer */

/** @typedef {{ issuer: string, issuerId?: string, issuerName?: string, trusted: boolean, selfIssued: boolean, fields: Record<string, unknown>, descriptors: string[], credential: Record<string, any> }} ShownCredential */
/**
 * @typedef {object} Submission
 * @property {string} id
 * @property {string} definitionId
 * @property {string[]} holders
 * @property {string} status
 * @property {string | null} reason
 * @property {string | null} holder
 * @property {Record<string, unknown>} fields
 * @property {Check[]} checks
 * @property {ShownCredential[]} credentials
 * @property {PresentationDefinition} presentation_definition
 * @property {string | null} connectionId
 * @property {Display[]} [issues]
 * @property {boolean} erased
 * @property {string} createdAt
 * @property {string | null} reviewedAt
 * @property {string | null} reviewedBy
 */
/** @typedef {{ id: string, definitionId: string | null, connectionId: string | null, submittedBy: string, reason: string, checks: Check[], createdAt: string }} FailedAttempt */
/** @typedef {{ id: string, done: boolean, result?: { response?: Submission, error?: string } }} Operation */

/** @typedef {{ id: string, url: string, shortUrl: string, status: string, label: string | null, definitionId: string | null, multiUse: boolean, createdAt: string, expiresAt: string | null }} Invitation */
/** @typedef {{ id: string, state: string, protocol: string, exchangeId?: string, myDid: string, theirDid: string, theirLabel: string | null, alias: string | null, invitationId: string | null, role: Role, rotating: boolean, reason?: string, createdAt: string }} Connection */
/** @typedef {{ id: string, direction: string, type: string, content?: string, message: unknown, createdAt: string }} Message */
/**
 * @typedef {object} Exchange
 * @property {string} id
 * @property {string} protocol
 * @property {string} role
 * @property {string} state
 * @property {string | null} connectionId
 * @property {"operator" | "peer" | "none"} awaiting
 * @property {{ state: string, at: string, by?: string }[]} history
 * @property {string} createdAt
 * @property {string} [deadline]
 * @property {{ presentation_definition?: PresentationDefinition, comment?: string }} [proposal]
 * @property {{ presentation_definition: PresentationDefinition, domain?: string, comment?: string }} [request]
 * @property {string} [submissionId]
 * @property {{ name: string, description?: string }} [introduced]
 * @property {Terms} [terms]
 * @property {string[]} [credentialIds]
 * @property {{ url: string }} [redirect]
 * @property {string} [partnerId]
 * @property {string} [invitationId]
 * @property {string} [newConnectionId]
 * @property {string} [reason]
 * @property {Check[]} [checks]
 */

/** @typedef {{ id: string, name?: string, display?: Display, format: string, issuer: string, subject: string | null, types: string[], expiresAt: string | null, credential: unknown, data: Record<string, any>, createdAt: string }} Credential */
/** @typedef {{ did: string, method: string, keyType: string, createdAt: string }} OwnDid */
/** @typedef {{ id: string, kind: string, lane: string, type: string, state: string, attempts: number, lastError?: string, createdAt: string, nextAttemptAt?: string }} Delivery */
/** @typedef {{ id: string, state: string, protocol: string, default: boolean, reason: string | null, createdAt: string }} Mediator */
/** @typedef {{ id: string, mediated: boolean, recipients: number, messages: number, bytes: number, picksUp: boolean }} Mailbox */
/** @typedef {{ id: string, url: string, events: string[], disabled: boolean, createdAt: string }} Webhook */
/** @typedef {{ id: string, name: string, role: Role, createdAt: string }} Token */
/** @typedef {{ id: number, type: string, timestamp: string, data: Record<string, any> }} LoggedEvent */

/** @typedef {{ descriptor_id: string, title?: unknown, subtitle?: unknown, description?: unknown, properties: { label: string, value: unknown }[] }} Display */
/** @typedef {{ id: string, name?: string, presentation_definition?: PresentationDefinition }} CredentialManifest */
/** @typedef {{ credential_manifest: CredentialManifest, outputs: Record<string, unknown>, policy: Policy, createdAt: string }} Manifest */
/** @typedef {{ credential?: Record<string, any>, manifest?: CredentialManifest, preview?: [string, string][], format?: string, proofType?: string, domain?: string, comment?: string }} Terms */

/** @typedef {{ id: string, subject: string | null, types: string[], format: string, status: string, createdAt: string }} Revocable */
/** @typedef {{ url: string, document: unknown, createdAt: string }} StoredDocument */
/** @typedef {{ userID: string, open: boolean, waiting: number, createdAt: string }} Profile */
/** @typedef {{ topic: string, threadID: string, connectionID: string, label: string | null, message: unknown }} Asked */

export {};
