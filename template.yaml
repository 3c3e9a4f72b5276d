AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Docvault, a document vault that answers questions with citations. docs/deploy.md is the guide.

Parameters:
  AdminEmail:
    Type: String
    Default: ""
    AllowedPattern: ^$|^[^@\s]+@[^@\s]+$
    Description: The first admin, whom Cognito mails a temporary password.
  AdminTeam:
    Type: String
    Default: default
    AllowedPattern: ^[a-z0-9_-]+$
    Description: The first admin's team.
  AlarmEmail:
    Type: String
    Default: ""
    AllowedPattern: ^$|^[^@\s]+@[^@\s]+$
    Description: Where alarms are mailed.
  Architecture:
    Type: String
    Default: x86_64
    AllowedValues: [x86_64, arm64]

  ChatModel:
    Type: String
    Default: bedrock/us.anthropic.claude-sonnet-5-5
    AllowedPattern: ^(builtin|(bedrock|anthropic)/[\w.:-]+|openai/[\w.:/@-]+)$
  ClassifyModel:
    Type: String
    Default: bedrock/us.anthropic.claude-haiku-5-5
    AllowedPattern: ^(builtin|(bedrock|anthropic)/[\w.:-]+|openai/[\w.:/@-]+)$
    Description: Classifies documents and reads scans, so it should take images.
  EmbedModel:
    Type: String
    Default: bedrock/amazon.titan-embed-text-v2:0
    AllowedPattern: ^(none|bedrock/[\w.:-]+|openai/[\w.:/@-]+)$
  RerankModel:
    Type: String
    Default: none
    AllowedPattern: ^(none|bedrock/[\w.:-]+)$
  MaxModelPages:
    Type: Number
    Default: 200
    MinValue: 0
    Description: How many scanned pages of one document a model may read.
  HotTopics:
    Type: String
    Default: "on"
    AllowedValues: ["on", "off"]
    Description: Whether the topics of questions are counted.
  OpenAiBaseUrl:
    Type: String
    Default: ""
    Description: The server behind openai/ models, if it is not OpenAI's.
  AnthropicBaseUrl:
    Type: String
    Default: ""
    Description: The server behind anthropic/ models, if it is not Anthropic's.
  SettingsSecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^$|^arn:[\w-]+:secretsmanager:[^*]+$
    Description: A Secrets Manager secret holding a JSON object of settings, such as OPENAI_API_KEY and ANTHROPIC_API_KEY.
  VectorStore:
    Type: String
    Default: index
    AllowedValues: [index, s3-vectors]
    Description: Whether vectors live inside the search index or, for large teams, in S3 Vectors.
  ConversationDays:
    Type: Number
    Default: 0
    MinValue: 0
    MaxValue: 36500
    Description: How many days a conversation is kept. 0 keeps it until it is deleted.
  Moderation:
    Type: String
    Default: none
    AllowedPattern: ^(none|bedrock/[a-z0-9]+:(DRAFT|\d+)|openai/[\w.:/@-]+)$
    Description: What checks sources before they are stored, as bedrock/GUARDRAIL_ID:VERSION or openai/MODEL.
  FetchAllow:
    Type: String
    Default: ""
    AllowedPattern: ^[\w.:/, -]*$
    Description: Hosts and networks that sources may be fetched from although they are private.

  JwtIssuer:
    Type: String
    Default: ""
    AllowedPattern: ^$|^https://.+
    Description: The issuer that tokens must name. Empty means the stack's own Cognito pool.
  JwtAudience:
    Type: String
    Default: ""
    Description: Your own OIDC provider's client id. With it, the stack has no Cognito pool.
  JwksUrl:
    Type: String
    Default: ""
    Description: The issuer's signing keys, if OIDC discovery does not find them.
  JwtTeamClaim:
    Type: String
    Default: custom:team
  JwtLevelClaim:
    Type: String
    Default: custom:level
  GoogleClientId:
    Type: String
    Default: ""
    Description: Adds Google sign-in to the Cognito pool.
  GoogleSecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^$|^arn:[\w-]+:secretsmanager:[^*]+$
    Description: A Secrets Manager secret holding the Google client secret.
  AppOrigin:
    Type: String
    Default: ""
    AllowedPattern: ^$|^https://[^/]+$|^http://localhost(:\d+)?$
    Description: One more origin from which browsers may sign in, upload and chat, such as https://vault.example.com.

  ApiRateLimit:
    Type: Number
    Default: 50
    MinValue: 1
    Description: Requests a second that the API accepts from all callers together.
  ApiBurstLimit:
    Type: Number
    Default: 100
    MinValue: 1
  ChatConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: The most answers in progress at once, and the Function URL's only throttle. 0 sets no limit.
  LogFilter:
    Type: String
    Default: info
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 7, 14, 30, 60, 90, 180, 365, 731]

Rules:
  OwnProviderNamesItsIssuer:
    RuleCondition: !Not [!Equals [!Ref JwtAudience, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref JwtIssuer, ""]]
        AssertDescription: JwtAudience needs JwtIssuer.
  GoogleHasItsSecret:
    RuleCondition: !Not [!Equals [!Ref GoogleClientId, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref GoogleSecretArn, ""]]
        AssertDescription: GoogleClientId needs GoogleSecretArn.

Conditions:
  UsesCognito: !Equals [!Ref JwtAudience, ""]
  CognitoIsIssuer: !And [!Condition UsesCognito, !Equals [!Ref JwtIssuer, ""]]
  HasAdmin: !And [!Condition UsesCognito, !Not [!Equals [!Ref AdminEmail, ""]]]
  UsesGoogle: !And [!Condition UsesCognito, !Not [!Equals [!Ref GoogleClientId, ""]]]
  UsesS3Vectors: !Equals [!Ref VectorStore, s3-vectors]
  HasSecret: !Not [!Equals [!Ref SettingsSecretArn, ""]]
  HasAppOrigin: !Not [!Equals [!Ref AppOrigin, ""]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  # A new account has too little concurrency to reserve any, so a limit cannot be the default.
  CapsChat: !Not [!Equals [!Ref ChatConcurrency, "0"]]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    LoggingConfig: {LogGroup: !Ref Logs}
    Environment:
      Variables:
        DOCVAULT_STACK: !Ref AWS::StackName
        DOCVAULT_BUCKET: !Ref Bucket
        DOCVAULT_TABLE: !Ref Table
        DOCVAULT_QUEUE_UPLOADS: !Ref UploadsQueue
        DOCVAULT_QUEUE_PROCESS: !Ref ProcessQueue
        DOCVAULT_QUEUE_CLASSIFY: !Ref ClassifyQueue
        DOCVAULT_QUEUE_TAGS: !Ref TagsQueue
        DOCVAULT_QUEUE_INDEX: !Ref IndexQueue
        DOCVAULT_VECTOR_BUCKET: !If [UsesS3Vectors, !Select [1, !Split [/, !GetAtt VectorBucket.VectorBucketArn]], ""]
        DOCVAULT_CHAT_MODEL: !Ref ChatModel
        DOCVAULT_CLASSIFY_MODEL: !Ref ClassifyModel
        DOCVAULT_EMBED_MODEL: !Ref EmbedModel
        DOCVAULT_RERANK_MODEL: !Ref RerankModel
        DOCVAULT_MAX_MODEL_PAGES: !Ref MaxModelPages
        DOCVAULT_HOT_TOPICS: !Ref HotTopics
        DOCVAULT_SCRATCH_MB: "512"
        DOCVAULT_LOG: !Ref LogFilter
        DOCVAULT_CONVERSATION_DAYS: !Ref ConversationDays
        OPENAI_BASE_URL: !Ref OpenAiBaseUrl
        ANTHROPIC_BASE_URL: !Ref AnthropicBaseUrl

Resources:
  # ---- Storage. It outlives the stack, unless the very first deployment fails. ----

  Bucket:
    Type: AWS::S3::Bucket
    DependsOn: UploadsQueuePolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      # The queue's policy must name the bucket before it exists. The stack's UUID gives a name that is known
      # in advance, and that a bucket retained from an earlier stack cannot have taken.
      BucketName: !Sub
        - docvault-${Uuid}
        - Uuid: !Select [2, !Split [/, !Ref AWS::StackId]]
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      OwnershipControls:
        Rules: [{ObjectOwnership: BucketOwnerEnforced}]
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}}]
      VersioningConfiguration: {Status: Enabled}
      CorsConfiguration:
        CorsRules:
          - AllowedOrigins:
              - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
              - !If [HasAppOrigin, !Ref AppOrigin, !Ref AWS::NoValue]
            AllowedMethods: [GET, HEAD, PUT]
            AllowedHeaders: ["*"]
            ExposedHeaders: [ETag]
            MaxAge: 3600
      LifecycleConfiguration:
        Rules:
          - Id: old-versions
            Status: Enabled
            NoncurrentVersionExpiration: {NoncurrentDays: 30}
            ExpiredObjectDeleteMarker: true
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 2}
          - Id: old-index-versions
            Status: Enabled
            Prefix: index/
            NoncurrentVersionExpiration: {NoncurrentDays: 1}
      NotificationConfiguration:
        QueueConfigurations:
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt UploadsQueue.Arn
            Filter: {S3Key: {Rules: [{Name: prefix, Value: inbox/}]}}

  BucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Bucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}, {AttributeName: sk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      TimeToLiveSpecification: {AttributeName: expires_at, Enabled: true}

  VectorBucket:
    Type: AWS::S3Vectors::VectorBucket
    Condition: UsesS3Vectors
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      EncryptionConfiguration: {SseType: AES256}

  # ---- Queues. A standard queue hides a message for six times its function's timeout, as Lambda advises. ----

  UploadsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1800
      RedrivePolicy: {deadLetterTargetArn: !GetAtt UploadsDeadLetters.Arn, maxReceiveCount: 5}

  UploadsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  ProcessQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 5400
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ProcessDeadLetters.Arn, maxReceiveCount: 5}

  ProcessDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  ClassifyQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1080
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ClassifyDeadLetters.Arn, maxReceiveCount: 5}

  ClassifyDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  TagsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1080
      RedrivePolicy: {deadLetterTargetArn: !GetAtt TagsDeadLetters.Arn, maxReceiveCount: 5}

  TagsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  IndexQueue:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      SqsManagedSseEnabled: true
      # Barely over the function's timeout, since a message in flight holds up its whole team.
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IndexDeadLetters.Arn, maxReceiveCount: 5}

  IndexDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  UploadsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref UploadsQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: s3.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt UploadsQueue.Arn
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}
              ArnEquals:
                aws:SourceArn: !Sub
                  - arn:${AWS::Partition}:s3:::docvault-${Uuid}
                  - Uuid: !Select [2, !Split [/, !Ref AWS::StackId]]

  # ---- The pipeline. The three queues that lead to a model run ten jobs at once between them. ----
  # Roles are written out because those that SAM generates may consume any queue and write to any log group.
  # Whoever reads the bucket may also list it: otherwise S3 answers 403, not 404, for a missing key.

  OnUploadFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-on-upload
      Description: Turns a file in the inbox into a document and a job
      CodeUri: functions/on-upload
      Role: !GetAtt OnUploadRole.Arn
      Timeout: 300
      MemorySize: 768
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt UploadsQueue.Arn
            BatchSize: 5
            ScalingConfig: {MaximumConcurrency: 5}
            FunctionResponseTypes: [ReportBatchItemFailures]

  OnUploadRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
      Policies:
        - PolicyName: on-upload
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt UploadsQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt ProcessQueue.Arn
                  - !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:GetObjectVersion]
                Resource: !Sub ${Bucket.Arn}/inbox/*
              - Effect: Allow
                Action: [s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/inbox/*/.uploads/*
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject]
                Resource: !Sub ${Bucket.Arn}/documents/*

  ProcessDocumentFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-process-document
      Description: Fetches sources, extracts a document's text, then cuts and embeds its passages
      CodeUri: functions/process-document
      Role: !GetAtt ProcessDocumentRole.Arn
      Timeout: 900
      MemorySize: 3008
      # Near its deadline it sends itself the rest of the work, which Lambda would take for a runaway loop.
      RecursiveLoop: Allow
      Environment:
        Variables:
          DOCVAULT_SECRET_ID: !Ref SettingsSecretArn
          DOCVAULT_MODERATION: !Ref Moderation
          DOCVAULT_FETCH_ALLOW: !Ref FetchAllow
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt ProcessQueue.Arn
            BatchSize: 1
            ScalingConfig: {MaximumConcurrency: 5}
            FunctionResponseTypes: [ReportBatchItemFailures]

  ProcessDocumentRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
        - !Ref ClassifyModelAccess
        - !Ref EmbedModelAccess
        - !If [HasSecret, !Ref SecretAccess, !Ref AWS::NoValue]
      Policies:
        - PolicyName: process-document
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt ProcessQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt ProcessQueue.Arn
                  - !GetAtt ClassifyQueue.Arn
                  - !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/documents/*
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/queue/*
              # A guardrail may hand its work to another Region, through a profile.
              - Effect: Allow
                Action: bedrock:ApplyGuardrail
                Resource:
                  - !Sub arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:guardrail/*
                  - !Sub arn:${AWS::Partition}:bedrock:*:${AWS::AccountId}:guardrail-profile/*

  ClassifyFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-classify
      Description: Gives a document its title, summary, date, kind and tags
      CodeUri: functions/classify
      Role: !GetAtt ClassifyRole.Arn
      Timeout: 180
      MemorySize: 1024
      Environment:
        Variables:
          DOCVAULT_SECRET_ID: !Ref SettingsSecretArn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt ClassifyQueue.Arn
            BatchSize: 1
            ScalingConfig: {MaximumConcurrency: 3}
            FunctionResponseTypes: [ReportBatchItemFailures]

  ClassifyRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
        - !Ref ClassifyModelAccess
        - !If [HasSecret, !Ref SecretAccess, !Ref AWS::NoValue]
      Policies:
        - PolicyName: classify
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt ClassifyQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt ClassifyQueue.Arn
                  - !GetAtt ProcessQueue.Arn
                  - !GetAtt TagsQueue.Arn
                  - !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/documents/*

  EmbedTagsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-embed-tags
      Description: Embeds and merges tags, counts topics and erases a purge's traces
      CodeUri: functions/embed-tags
      Role: !GetAtt EmbedTagsRole.Arn
      Timeout: 180
      MemorySize: 512
      # Near its deadline it sends itself the rest of the work, which Lambda would take for a runaway loop.
      RecursiveLoop: Allow
      Environment:
        Variables:
          DOCVAULT_SECRET_ID: !Ref SettingsSecretArn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt TagsQueue.Arn
            BatchSize: 5
            ScalingConfig: {MaximumConcurrency: 2}
            FunctionResponseTypes: [ReportBatchItemFailures]

  EmbedTagsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
        - !Ref ClassifyModelAccess
        - !Ref EmbedModelAccess
        - !If [HasSecret, !Ref SecretAccess, !Ref AWS::NoValue]
      Policies:
        - PolicyName: embed-tags
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt TagsQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt TagsQueue.Arn
                  - !GetAtt IndexQueue.Arn
              # Any job that finds its document purged clears away what was written since.
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/documents/*
              # A purge is followed by the removal of its document's queue items.
              - Effect: Allow
                Action: [s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/queue/*

  IndexDocumentFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-index-document
      Description: The one writer of a team's search index
      CodeUri: functions/index-document
      Role: !GetAtt IndexDocumentRole.Arn
      Timeout: 300
      # A commit is built in memory: about 1.7 GB for the largest text file, before its vectors.
      MemorySize: 3008
      EphemeralStorage: {Size: 2048}
      # Near its deadline it sends itself the rest of the work, which Lambda would take for a runaway loop.
      RecursiveLoop: Allow
      Environment:
        Variables:
          DOCVAULT_SCRATCH_MB: "2048"
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt IndexQueue.Arn
            BatchSize: 5
            ScalingConfig: {MaximumConcurrency: 5}
            FunctionResponseTypes: [ReportBatchItemFailures]

  IndexDocumentRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
        - !If [UsesS3Vectors, !Ref VectorWriteAccess, !Ref AWS::NoValue]
      Policies:
        - PolicyName: index-document
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub ${Bucket.Arn}/documents/*
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/index/*

  ManageQueueFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-manage-queue
      Description: Serves the queue, sources and connectors; runs the sweep; makes the first API key
      CodeUri: functions/manage-queue
      Role: !GetAtt ManageQueueRole.Arn
      Timeout: 240
      MemorySize: 1024
      Environment:
        Variables:
          DOCVAULT_JWT_ISSUER: !If [CognitoIsIssuer, !GetAtt UserPool.ProviderURL, !Ref JwtIssuer]
          DOCVAULT_JWT_AUDIENCE: !If [UsesCognito, !Ref UserPoolClient, !Ref JwtAudience]
          DOCVAULT_JWKS_URL: !Ref JwksUrl
          DOCVAULT_JWT_TEAM_CLAIM: !Ref JwtTeamClaim
          DOCVAULT_JWT_LEVEL_CLAIM: !Ref JwtLevelClaim
          AWS_LAMBDA_HTTP_IGNORE_STAGE_IN_PATH: "true"
      Events:
        Sweep:
          Type: Schedule
          Properties: {Schedule: rate(5 minutes)}

  ManageQueueRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
      Policies:
        - PolicyName: manage-queue
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:GetQueueUrl, sqs:ReceiveMessage, sqs:ChangeMessageVisibility, sqs:DeleteMessage]
                Resource:
                  - !GetAtt UploadsDeadLetters.Arn
                  - !GetAtt ProcessDeadLetters.Arn
                  - !GetAtt ClassifyDeadLetters.Arn
                  - !GetAtt TagsDeadLetters.Arn
                  - !GetAtt IndexDeadLetters.Arn
              - Effect: Allow
                Action: [sqs:SendMessage, sqs:GetQueueAttributes]
                Resource:
                  - !GetAtt UploadsQueue.Arn
                  - !GetAtt ProcessQueue.Arn
                  - !GetAtt ClassifyQueue.Arn
                  - !GetAtt TagsQueue.Arn
                  - !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/index/*
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/queue/*
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub ${Bucket.Arn}/documents/*
              # The sweep empties the trash.
              - Effect: Allow
                Action: [s3:DeleteObject, s3:DeleteObjectVersion]
                Resource:
                  - !Sub ${Bucket.Arn}/documents/*
                  - !Sub ${Bucket.Arn}/inbox/*

  # ---- The front door, with manage-queue above. The functions check credentials themselves. ----

  ChatStreamFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-chat-stream
      Description: Streams cited answers
      CodeUri: functions/chat-stream
      Role: !GetAtt ChatStreamRole.Arn
      # An answer is cut off after five minutes, and then has to be stored.
      Timeout: 330
      MemorySize: 2048
      EphemeralStorage: {Size: 2048}
      Environment:
        Variables:
          DOCVAULT_SCRATCH_MB: "2048"
          DOCVAULT_SECRET_ID: !Ref SettingsSecretArn
          DOCVAULT_JWT_ISSUER: !If [CognitoIsIssuer, !GetAtt UserPool.ProviderURL, !Ref JwtIssuer]
          DOCVAULT_JWT_AUDIENCE: !If [UsesCognito, !Ref UserPoolClient, !Ref JwtAudience]
          DOCVAULT_JWKS_URL: !Ref JwksUrl
          DOCVAULT_JWT_TEAM_CLAIM: !Ref JwtTeamClaim
          DOCVAULT_JWT_LEVEL_CLAIM: !Ref JwtLevelClaim
          AWS_LAMBDA_HTTP_IGNORE_STAGE_IN_PATH: "true"
      ReservedConcurrentExecutions: !If [CapsChat, !Ref ChatConcurrency, !Ref AWS::NoValue]
      FunctionUrlConfig:
        AuthType: NONE
        InvokeMode: RESPONSE_STREAM
        Cors:
          AllowOrigins:
            - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
            - !If [HasAppOrigin, !Ref AppOrigin, !Ref AWS::NoValue]
          AllowMethods: [GET, POST, PATCH, DELETE]
          AllowHeaders: [authorization, content-type, x-api-key, x-anthropic-key, x-openai-key]
          # Without the first two, a page could not cancel an answer.
          ExposeHeaders: [x-generation-id, x-session-id, x-request-id, retry-after]
          MaxAge: 3600

  ChatStreamRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
        - !If [HasSecret, !Ref SecretAccess, !Ref AWS::NoValue]
        - !If [UsesS3Vectors, !Ref VectorQueryAccess, !Ref AWS::NoValue]
      Policies:
        - PolicyName: chat-stream
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              # Any model, because each team's admins choose which ones their members may use.
              - Effect: Allow
                Action: [bedrock:InvokeModel, bedrock:InvokeModelWithResponseStream]
                Resource:
                  - !Sub arn:${AWS::Partition}:bedrock:*::foundation-model/*
                  - !Sub arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:inference-profile/*
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt TagsQueue.Arn
                  - !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              # It keeps the pictures of pages that it shows a model, and purges a deleted conversation's own files.
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource:
                  - !Sub ${Bucket.Arn}/documents/*
                  - !Sub ${Bucket.Arn}/doctor/*
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub ${Bucket.Arn}/index/*

  VaultApiFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-vault-api
      Description: Serves the web app, documents, search and every route that no other function has
      CodeUri: functions/vault-api
      Role: !GetAtt VaultApiRole.Arn
      Timeout: 120
      MemorySize: 2048
      EphemeralStorage: {Size: 2048}
      Environment:
        Variables:
          DOCVAULT_SCRATCH_MB: "2048"
          DOCVAULT_SECRET_ID: !Ref SettingsSecretArn
          DOCVAULT_JWT_ISSUER: !If [CognitoIsIssuer, !GetAtt UserPool.ProviderURL, !Ref JwtIssuer]
          DOCVAULT_JWT_AUDIENCE: !If [UsesCognito, !Ref UserPoolClient, !Ref JwtAudience]
          DOCVAULT_JWKS_URL: !Ref JwksUrl
          DOCVAULT_JWT_TEAM_CLAIM: !Ref JwtTeamClaim
          DOCVAULT_JWT_LEVEL_CLAIM: !Ref JwtLevelClaim
          DOCVAULT_WEB_CONNECT: !Sub https://${Bucket}.s3.${AWS::Region}.${AWS::URLSuffix}
          DOCVAULT_SIGN_IN_URL: !If
            - UsesCognito
            - !Sub https://${UserPoolDomain}.auth.${AWS::Region}.amazoncognito.com
            - ""
          DOCVAULT_PUBLIC_URL: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/vault
          AWS_LAMBDA_HTTP_IGNORE_STAGE_IN_PATH: "true"

  VaultApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      ManagedPolicyArns:
        - !Ref CommonAccess
        - !Ref EmbedModelAccess
        - !Ref RerankModelAccess
        - !If [HasSecret, !Ref SecretAccess, !Ref AWS::NoValue]
        - !If [UsesS3Vectors, !Ref VectorQueryAccess, !Ref AWS::NoValue]
      Policies:
        - PolicyName: vault-api
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt ProcessQueue.Arn
                  - !GetAtt TagsQueue.Arn
                  - !GetAtt IndexQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketVersions]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/documents/*
              - Effect: Allow
                Action: s3:PutObject
                Resource: !Sub ${Bucket.Arn}/inbox/*/.uploads/*
              - Effect: Allow
                Action: [s3:DeleteObject, s3:DeleteObjectVersion]
                Resource: !Sub ${Bucket.Arn}/inbox/*
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub ${Bucket.Arn}/index/*
              # A repair discards an index that is damaged.
              - Effect: Allow
                Action: s3:DeleteObject
                Resource: !Sub ${Bucket.Arn}/index/*/manifest.json

  # The routes name their functions instead of referring to them. SAM's Api events would make a cycle: the functions
  # need the bucket and the sign-in client, and both of those need this API's address.
  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: vault
      OpenApiVersion: 3.0.1
      # An edge-optimized API cuts off a stream that is silent for 30 seconds.
      EndpointConfiguration: {Type: REGIONAL}
      BinaryMediaTypes: ["*/*"]
      MethodSettings:
        - HttpMethod: "*"
          ResourcePath: /*
          ThrottlingRateLimit: !Ref ApiRateLimit
          ThrottlingBurstLimit: !Ref ApiBurstLimit
      DefinitionBody:
        openapi: 3.0.1
        info: {title: !Ref AWS::StackName, version: "1"}
        paths:
          /:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 120000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-vault-api/response-streaming-invocations
          /{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 120000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-vault-api/response-streaming-invocations
          /chat:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 330000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-chat-stream/response-streaming-invocations
          /chat/{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 330000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-chat-stream/response-streaming-invocations
          /rag:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 330000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-chat-stream/response-streaming-invocations
          /v1/{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 330000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-chat-stream/response-streaming-invocations
          /mcp:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 330000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-chat-stream/response-streaming-invocations
          /doctor:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                responseTransferMode: STREAM
                timeoutInMillis: 330000
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2021-11-15/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-chat-stream/response-streaming-invocations
          # manage-queue also takes events that are no requests, so it does not stream, and has the usual 29 seconds.
          /manageQueue/{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-manage-queue/invocations
          /maintainSource:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-manage-queue/invocations
          /connectors:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-manage-queue/invocations
          /connectors/{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-manage-queue/invocations
          /sync/{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-manage-queue/invocations
          /webhooks/{proxy+}:
            x-amazon-apigateway-any-method:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-manage-queue/invocations

  ChatStreamApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ChatStreamFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  ManageQueueApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ManageQueueFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  VaultApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref VaultApiFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  # ---- Rights that several roles share. ----

  CommonAccess:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt Logs.Arn
          - Effect: Allow
            Action:
              - dynamodb:GetItem
              - dynamodb:BatchGetItem
              - dynamodb:Query
              - dynamodb:PutItem
              - dynamodb:DeleteItem
              - dynamodb:ConditionCheckItem
            Resource: !GetAtt Table.Arn

  SecretAccess:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasSecret
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !Ref SettingsSecretArn}]

  VectorWriteAccess:
    Type: AWS::IAM::ManagedPolicy
    Condition: UsesS3Vectors
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3vectors:CreateIndex, s3vectors:PutVectors, s3vectors:DeleteVectors]
            Resource: !Sub ${VectorBucket.VectorBucketArn}/index/*

  VectorQueryAccess:
    Type: AWS::IAM::ManagedPolicy
    Condition: UsesS3Vectors
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            # A query with a filter needs GetVectors too.
            Action: [s3vectors:QueryVectors, s3vectors:GetVectors]
            Resource: !Sub ${VectorBucket.VectorBucketArn}/index/*

  # A Bedrock id names either a model or an inference profile. A profile also needs the model behind it, in
  # whichever Region it picks, and the second statement allows that through this profile only. For a setting that
  # does not start with bedrock/, the ARNs name nothing.

  ClassifyModelAccess:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: bedrock:InvokeModel
            Resource:
              - !Sub
                - arn:${AWS::Partition}:bedrock:${AWS::Region}::foundation-model/${Id}
                - Id: !Join ["", !Split [bedrock/, !Ref ClassifyModel]]
              - !Sub
                - arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:inference-profile/${Id}
                - Id: !Join ["", !Split [bedrock/, !Ref ClassifyModel]]
          - Effect: Allow
            Action: bedrock:InvokeModel
            Resource: !Sub arn:${AWS::Partition}:bedrock:*::foundation-model/*
            Condition:
              StringEquals:
                bedrock:InferenceProfileArn: !Sub
                  - arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:inference-profile/${Id}
                  - Id: !Join ["", !Split [bedrock/, !Ref ClassifyModel]]

  RerankModelAccess:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: bedrock:InvokeModel
            Resource:
              - !Sub
                - arn:${AWS::Partition}:bedrock:${AWS::Region}::foundation-model/${Id}
                - Id: !Join ["", !Split [bedrock/, !Ref RerankModel]]
              - !Sub
                - arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:inference-profile/${Id}
                - Id: !Join ["", !Split [bedrock/, !Ref RerankModel]]
          - Effect: Allow
            Action: bedrock:InvokeModel
            Resource: !Sub arn:${AWS::Partition}:bedrock:*::foundation-model/*
            Condition:
              StringEquals:
                bedrock:InferenceProfileArn: !Sub
                  - arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:inference-profile/${Id}
                  - Id: !Join ["", !Split [bedrock/, !Ref RerankModel]]

  # Any embedding model, because after EmbedModel changes a team goes on with its old one until it is reindexed.
  EmbedModelAccess:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: bedrock:InvokeModel
            Resource:
              - !Sub arn:${AWS::Partition}:bedrock:*::foundation-model/*embed*
              - !Sub arn:${AWS::Partition}:bedrock:${AWS::Region}:${AWS::AccountId}:inference-profile/*embed*

  # ---- Signing in. ----

  UserPool:
    Type: AWS::Cognito::UserPool
    Condition: UsesCognito
    Properties:
      UserPoolName: !Ref AWS::StackName
      UserPoolTier: ESSENTIALS
      AdminCreateUserConfig: {AllowAdminCreateUserOnly: true}
      UsernameAttributes: [email]
      UsernameConfiguration: {CaseSensitive: false}
      AutoVerifiedAttributes: [email]
      UserAttributeUpdateSettings: {AttributesRequireVerificationBeforeUpdate: [email]}
      AccountRecoverySetting:
        RecoveryMechanisms: [{Name: verified_email, Priority: 1}]
      Policies:
        PasswordPolicy: {MinimumLength: 12, TemporaryPasswordValidityDays: 7}
      Schema:
        - {Name: email, AttributeDataType: String, Mutable: true, Required: true}
        - {Name: team, AttributeDataType: String, Mutable: true}
        - {Name: level, AttributeDataType: Number, Mutable: true, NumberAttributeConstraints: {MinValue: "0", MaxValue: "10"}}

  UserPoolClient:
    Type: AWS::Cognito::UserPoolClient
    Condition: UsesCognito
    Properties:
      UserPoolId: !Ref UserPool
      # A client without a secret, limited to the code flow: the browser proves itself with PKCE.
      GenerateSecret: false
      AllowedOAuthFlowsUserPoolClient: true
      AllowedOAuthFlows: [code]
      AllowedOAuthScopes: [openid, email, profile]
      # The admin flow takes AWS credentials. It lets an operator's script get a token.
      ExplicitAuthFlows: [ALLOW_REFRESH_TOKEN_AUTH, ALLOW_ADMIN_USER_PASSWORD_AUTH]
      SupportedIdentityProviders:
        - COGNITO
        - !If [UsesGoogle, !Ref GoogleSignIn, !Ref AWS::NoValue]
      CallbackURLs:
        - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/vault/app/
        - !If [HasAppOrigin, !Sub "${AppOrigin}/app/", !Ref AWS::NoValue]
      LogoutURLs:
        - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/vault/app/
        - !If [HasAppOrigin, !Sub "${AppOrigin}/app/", !Ref AWS::NoValue]
      ReadAttributes: [email, email_verified, custom:team, custom:level]
      # Left out, this list would let people choose their own team and level.
      WriteAttributes: [email]
      PreventUserExistenceErrors: ENABLED
      EnableTokenRevocation: true

  UserPoolDomain:
    Type: AWS::Cognito::UserPoolDomain
    Condition: UsesCognito
    Properties:
      UserPoolId: !Ref UserPool
      Domain: !Sub
        - docvault-${Uuid}
        - Uuid: !Select [2, !Split [/, !Ref AWS::StackId]]
      ManagedLoginVersion: 2

  SignInPages:
    Type: AWS::Cognito::ManagedLoginBranding
    Condition: UsesCognito
    Properties:
      UserPoolId: !Ref UserPool
      ClientId: !Ref UserPoolClient
      UseCognitoProvidedValues: true

  GoogleSignIn:
    Type: AWS::Cognito::UserPoolIdentityProvider
    Condition: UsesGoogle
    Properties:
      UserPoolId: !Ref UserPool
      ProviderName: Google
      ProviderType: Google
      ProviderDetails:
        client_id: !Ref GoogleClientId
        client_secret: !Sub "{{resolve:secretsmanager:${GoogleSecretArn}}}"
        authorize_scopes: openid email
      AttributeMapping: {email: email, email_verified: email_verified}

  FirstAdmin:
    Type: AWS::Cognito::UserPoolUser
    Condition: HasAdmin
    Properties:
      UserPoolId: !Ref UserPool
      Username: !Ref AdminEmail
      DesiredDeliveryMediums: [EMAIL]
      UserAttributes:
        - {Name: email, Value: !Ref AdminEmail}
        - {Name: email_verified, Value: "true"}
        - {Name: custom:team, Value: !Ref AdminTeam}
        - {Name: custom:level, Value: "10"}

  # ---- Logs and alarms. One log group holds all functions, so one search follows a document through every stage. ----

  Logs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /docvault/${AWS::StackName}
      RetentionInDays: !Ref LogRetentionDays

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A message failed five times and is in a dead-letter queue.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - {Id: overall, Expression: SUM(METRICS())}
        - Id: uploads
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible, Dimensions: [{Name: QueueName, Value: !GetAtt UploadsDeadLetters.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: process
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible, Dimensions: [{Name: QueueName, Value: !GetAtt ProcessDeadLetters.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: classify
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible, Dimensions: [{Name: QueueName, Value: !GetAtt ClassifyDeadLetters.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: tags
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible, Dimensions: [{Name: QueueName, Value: !GetAtt TagsDeadLetters.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: index
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible, Dimensions: [{Name: QueueName, Value: !GetAtt IndexDeadLetters.QueueName}]}
            Stat: Maximum
            Period: 300

  QueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A message has waited for more than two hours.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 7200
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - {Id: overall, Expression: MAX(METRICS())}
        - Id: uploads
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateAgeOfOldestMessage, Dimensions: [{Name: QueueName, Value: !GetAtt UploadsQueue.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: process
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateAgeOfOldestMessage, Dimensions: [{Name: QueueName, Value: !GetAtt ProcessQueue.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: classify
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateAgeOfOldestMessage, Dimensions: [{Name: QueueName, Value: !GetAtt ClassifyQueue.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: tags
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateAgeOfOldestMessage, Dimensions: [{Name: QueueName, Value: !GetAtt TagsQueue.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: index
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateAgeOfOldestMessage, Dimensions: [{Name: QueueName, Value: !GetAtt IndexQueue.QueueName}]}
            Stat: Maximum
            Period: 300

  FunctionErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A function crashed, timed out or ran out of memory.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - {Id: overall, Expression: SUM(METRICS())}
        - Id: onUpload
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref OnUploadFunction}]}
            Stat: Sum
            Period: 300
        - Id: processDocument
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref ProcessDocumentFunction}]}
            Stat: Sum
            Period: 300
        - Id: classify
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref ClassifyFunction}]}
            Stat: Sum
            Period: 300
        - Id: embedTags
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref EmbedTagsFunction}]}
            Stat: Sum
            Period: 300
        - Id: indexDocument
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref IndexDocumentFunction}]}
            Stat: Sum
            Period: 300
        - Id: manageQueue
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref ManageQueueFunction}]}
            Stat: Sum
            Period: 300
        - Id: chatStream
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref ChatStreamFunction}]}
            Stat: Sum
            Period: 300
        - Id: vaultApi
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref VaultApiFunction}]}
            Stat: Sum
            Period: 300

  DeadJobsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A job used up its three attempts.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Namespace: Docvault
      MetricName: DeadJobs
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300

  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API answered five or more requests with a server error in five minutes.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 4
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300

Outputs:
  ApiUrl:
    Description: The vault's address, for `docvault --url`
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/vault
  ChatUrl:
    Description: The chat routes without API Gateway in between
    Value: !GetAtt ChatStreamFunctionUrl.FunctionUrl
  Bucket:
    Description: Files copied to inbox/TEAM/ in this bucket are ingested
    Value: !Ref Bucket
  Table:
    Value: !Ref Table
  VectorBucket:
    Condition: UsesS3Vectors
    Value: !GetAtt VectorBucket.VectorBucketArn
  UserPoolId:
    Condition: UsesCognito
    Value: !Ref UserPool
  UserPoolClientId:
    Condition: UsesCognito
    Value: !Ref UserPoolClient
  SignInUrl:
    Condition: UsesCognito
    Value: !Sub https://${UserPoolDomain}.auth.${AWS::Region}.amazoncognito.com
  AlarmTopic:
    Value: !Ref AlarmTopic
